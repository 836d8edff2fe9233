/** The language of market news. general-words.ts explains the notation. */

/** One of these marks a post as being about markets. */
export const SURE_CUES = `
  CASHTAG GAIN DROP stocks shares earnings eps revenue revenues dividend dividends nasdaq nyse dow ftse dax nikkei
  stoxx sensex s_p wall_street/st premarket pre_market after_hours investor investors shareholder shareholders
  analyst analysts ipo etf etfs futures equities equity treasuries yields gdp pmi cpi inflation recession economy
  economic economies economists fed ecb boj boe pboc imf opec central_bank/banks crude brent wti forex fx bitcoin btc
  crypto price_target/targets pt guidance quarterly q1 q2 q3 q4 fy ebitda ffo buyback buybacks markets stock_market/price
  stockmarket bullish bearish outperform underperform downgrade* selloff sell_off jobless payrolls unemployment tariff
  tariffs exports imports profit profits bonds hedge_fund/funds interest_rate/rates rate_cut/cuts/hike/hikes
  valuation bankruptcy merger acquisition commodities traders trading sterling yuan yen bps basis_points
  up/down/off_PERCENT time/week/month/year_high/highs/low/lows record_high/highs/low/lows upgraded_to/at/by
  class_action profitability usd eur gbp jpy
`;

/** It takes two of these. */
export const LIKELY_CUES = `
  PERCENT stock share market price prices sales rate rates oil gas gold silver copper dollar euro pound currency bank
  banks bond debt credit fund funds index sector industry company companies firm business ceo cfo inc corp ltd plc
  holdings group capital financial finance fiscal quarter annual outlook forecast forecasts estimate estimates
  expectations consensus target rating results growth demand supply output production manufacturing factory retail
  retailer retailers consumer consumers housing mortgage jobs trade billion million trillion bln mln bn percent
  margin margins income cash costs loss losses gains yield investment investing portfolio upgrade* rally rallies
  buy sell deal stake spending orders data report reports highs lows energy global expected
  slide* slump* surge* soar* plunge* plummet* tumble* rebound* jumps climbs rises falls drops sinks slips dips gain
  decline* weaken* raises lowers boosts cuts slashes trims overweight underweight futures pharma therapeutics
  pharmaceuticals fda factories plants stores layoffs workers labor sentiment lira rupee peso ruble supplies recalls
  glut downturn slowdown productivity wages shipments deliveries subscribers contract
`;

/** Good news for whatever rises, unless that is one of the burdens below. */
export const RISES: readonly (readonly [score: number, words: string])[] = [
  [
    2,
    `rise rises rising rose risen gain* jump* surge* soar* climb* rally* spike* rocket* skyrocket* leap* leapt pop*
    rebound* bounce* advance* perk*_up zoom* firms_up surpass*_NUMBER grow grows grew grown raise* lift* boost* hike* increase* accelerate*
    strengthen* swell* doubles doubled triples tripled higher upped ups uptick upturn upswing pick*_up ramp*_up
    edge*/inch*/tick*/move*/trade*/open*/close*/end*/head*/turn*/go/goes/going/went/is/are/was/were/shot_up
    up_PERCENT/NUMBER/by/over/nearly/almost/about/more/sharply/big/premarket/after/on/today/again/from/as
    shares/stock/stocks/futures/sales/revenue/profit/prices/CASHTAG/sentiment/oil/gold/dow_up GAIN
    record/new/fresh/time/week/month/year/session_high/highs highest widen* mount* balloon* ath`,
  ],
  [1, 'growing growth expand* expansion highs high wider bigger faster fastest biggest_gain/jump/rise'],
];

export const FALLS: readonly (readonly [score: number, words: string])[] = [
  [
    -2,
    `fall falls falling fell fallen drop* decline* slide* slid slip* sink sinks sinking sank sunk plunge* plummet*
    tumble* slump* dive* nosedive* tank* crater* crash* collapse* dip* skid* sag* retreat* shed* slash* cut* lower*
    trim* reduce* decrease* shrink* shrank shrunk contracted contracting contraction slow* slowest weaken* dwindle*
    halve* fade* wane* ebb* recede* cools cooled cooling soften* erode* downtick downturn pull*_back pullback
    edge*/inch*/tick*/move*/trade*/open*/close*/end*/head*/turn*/go/goes/going/went/is/are/was/were_down
    down_PERCENT/NUMBER/by/over/nearly/almost/about/more/sharply/big/premarket/after/on/today/again/from/as
    shares/stock/stocks/futures/sales/revenue/profit/prices/CASHTAG/sentiment/oil/gold/dow_down DROP off_PERCENT
    decelerate* diminish* scale*_back
    record/new/fresh/time/week/month/year/session_low/lows lowest wipe*_out/off erase* pare*`,
  ],
  [-1, 'ease* narrow* narrower smaller slower fewer low lows reduction down curb* subside* abate*'],
];

/** Things that are better when there is less of them, with what each says when it stands alone. */
export const BURDENS: readonly (readonly [score: number, words: string])[] = [
  [-1.5, 'loss losses layoffs bankruptcies defaults delinquencies foreclosures fears worries concerns recession glut'],
  [-0.7, 'fear worry concern risk risks tensions uncertainty deficit deficits pressure pressures deaths toll shortage'],
  [
    0,
    `unemployment jobless jobless/unemployment_claims/rate inflation cost costs expenses debt debts tariff tariffs taxes
    volatility vix inventories stockpiles cases infections short_interest`,
  ],
];

/** Scores in a post about markets, whatever the word means elsewhere. */
export const MARKET_WORDS: readonly (readonly [score: number, words: string])[] = [
  [
    3,
    `bullish upgrade* beats beat_by/on outperform* overweight strong_buy top_pick/picks blowout to_the_moon mooning
    beat*/top*/exceed*/surpass*/crush*/smash*/above_estimate/estimates/expectations/forecast/forecasts/consensus/views
    better/stronger_than_expected/forecast/feared/estimated at/with/rated/conviction/reiterates_buy buy_rating
    with/is_a_buy blow*/blew_past swing*/swung/return*_to_profit`,
  ],
  [
    2,
    `beat tops topped exceed* surpass* upbeat upside breakout break*/broke_out/above recover* recovery boom* bull bulls
    strong stronger strongest strength robust solid optimism optimistic improve* improvement tailwind tailwinds
    undervalued uptrend buy_the_dip buying_opportunity go/going/went_long golden_cross short_squeeze accumulate
    record_revenue/revenues/profit/profits/sales/earnings/quarter/close/year/results hit*/set*/at/notch*_record/records
    hit*/set*/at/notch*_a_record fda_approval/approves/clears/clearance/ok wins win won awarded positive profitable
    meets/met_primary buyback buybacks repurchase special_dividend benefit* shine* thrive* stabilize* stabilise*
    resilient resilience buoy* bolster* cheer* promising encouraging attractive favorable breakthrough revive* revival
    comeback turnaround outpace* in_the_green rips ripping roar* best_day/week/month/quarter/year winning_streak
    snap*_losing successful success green_light pile*_into bet*_on likes constructive bright_spot
    green_shoots well_positioned dominate* profitability turn*_around break*/broke_through squeeze`,
  ],
  [
    1,
    `approval approves approved secures lands hopes confidence confident momentum progress stimulus winner winners
    opportunity bargain rosy healthy steady above better bounce_back launches`,
  ],
  [
    0,
    `in_line inline top best_buy share shares interest credit gross outstanding security securities trust liability
    fine limited free futures crude vice cancer disease tumor pain hold neutral equal_weight market/sector/peer_perform
    up_to set*/sign*/line*/team*/wrap*/coming/step*/open_up break*_down_the growth_stock/stocks dividend_growth
    high_yield/dividend/speed/end/tech/quality low_cost/end rate_cut/cuts/hike/hikes tax_cut/cuts cut*/lower*/raise*/hike*_rates
    cut*/lower*/raise*/hike*_interest raise*_NUMBER/capital/money/funds/questions this/last/next/the_fall advanced_micro
    from_buy/sell/outperform/underperform/overweight/underweight/positive/negative to_buy/sell
    from/off_record/highs/lows from/off_record_high/highs/low/lows advanced in_advance gainers losers gainers_and_losers winners_and_losers profit profits care benefits united chief honor award awards best`,
  ],
  [
    -1,
    `below sell selling sold dump* hit hits delay* halt* suspend* probe* investigation lawsuit lawsuits sue* fined
    recall* shut* closures closure strike cautious caution doubt doubts trouble* problem problems crisis threat
    threats threaten* bubble volatile turmoil disrupt* disruption disruptions weigh* laggards puts shorts
    correction offering resign* withdraw* withdrew scrap* cancel* reject* stall* lag* loom* soft softer`,
  ],
  [
    -2,
    `miss missed missing weak weaker weakest weakness warn* warning warnings downbeat downside disappoint*
    disappointment slowdown selloff sell_off sold/sells/selling_off rout bear bears headwind headwinds overvalued
    overbought downtrend break*/broke_below breakdown death_cross go/going/went_short shorting short_seller/sellers
    bankrupt bankruptcy chapter_NUMBER insolvency insolvent default defaulted layoff lay*/laid_off job_cuts furlough*
    writedown writedowns write_down/downs/off impairment dilution delist* fraud scandal struggle* stumble* falter*
    sputter* sour* slips_into sluggish gloomy gloom grim bleak dismal dim dims pessimism pessimistic negative hurt*
    batter* hammer* pummel* slam* rattle* roil* spook* dent* drag* sap* suffer* reel* woes jitters panic bloodbath
    carnage lose loses losing lost worst worse worsen* deteriorate* fail* failure setback shortfall under_pressure
    in_the_red weigh*_on hit_by take*/took_a_hit stagnant stagnate* stagnation unprofitable tepid lackluster
    class_action shutdown shutdowns idle* freeze* devastate* malaise hack* burned expensive dont_buy
    close*/shut*_stores/factories/plants/NUMBER/all`,
  ],
  [
    -3,
    `bearish downgrade* misses miss_by/on underperform* underweight strong_sell at/with/rated_sell sell_rating
    miss*/below/trail*/lag*_estimate/estimates/expectations/forecast/forecasts/consensus/views fall*/fell_short
    worse/weaker_than_expected/forecast/feared/estimated profit_warning going_concern swing*/swung_to_loss
    suspend*/scrap*/eliminate*/withdraw*/pull*_dividend/guidance/outlook/forecast`,
  ],
];
