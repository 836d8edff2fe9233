/**
 * Everyday words that AFINN lacks or scores for another sense, on its scale of -5 to 5. In all the word lists, `_`
 * joins a phrase, `/` gives alternatives for one of its words, and `*` adds the endings -s, -ed and -ing.
 */
export const GENERAL_WORDS: readonly (readonly [score: number, words: string])[] = [
  [
    3,
    `cant/cannot_wait cant/cannot_hardly_wait can_not_wait look*_forward well_done/played/deserved/said good_luck
    stoked hyped pumped psyched buzzing epic legendary phenomenal incredible spectacular magnificent sublime dope
    badass kick_ass kickass yay yey woohoo woop whoop hooray hurray bravo kudos congrats congratulations luv ily
    fab fave faves fav favs favorite favourite gem genius superstar must_see/watch/read/have/try nailed/killed_it
    killing_it made/make/makes_my_day/night/week over_the_moon in_love top_notch world_class thank_god/goodness
    way_to_go hats_off never_gets_old cant/cannot_get_enough cant_stop_smiling/listening/laughing dream_come_true
    blown_away mind_blowing/blown greatest coolest cutest sweetest happiest funniest nicest finest prettiest proud
    enjoy* to_die_for gotta_love bday a_blast hell/fuck_yeah/yes couldnt_be_happier/prouder/better`,
  ],
  [
    2,
    `birthday anniversary cool legend legends iconic inspirational delish tasty yum sexy handsome hottie adorbs classy
    talented gifted masterful neat cozy cosy comfy glowing stellar brilliantly nicely happily gladly thankfully
    thx thanx ty tysm cheers shout_out shoutout props hahahaha hehehe xx xxx xo finally_here lets_go come_join
    join_us/me cant_miss dont_miss hope_to_see see_you bring_it_on counting_down ready_for worth_it/watching/reading
    you/they_rock rocks rocked on_point good_vibes feel_good heartwarming wholesome uplifted refreshing thriving
    flourish* excel* triumphs victory victories victorious milestone breakthrough impress* admirable treat smooth
    recommendable helpful handy works_well/great no_problem/problems/worries/complaints not_bad/disappointed
    i/we_like i/we_really_like liking high_quality best_ever smarter faster easier prouder happier funnier cooler
    fan_of big/huge_fan hilariously succeed* genuinely_good lookin_good so_ready/down blessings yes_please yess yass yas woot celebrations partying`,
  ],
  [
    1,
    `party festival holiday vacation concert tickets weekend special fan gonna_be ready new_album/song/episode
    classic magic magical star shine* dance* hope hoping hopes hopefully support* supportive like_to help* chance
    true fine fair save* important hero heroes lol lmao lmfao ha win won winner winners wins winning interested
    care peace freedom justice rich strong stronger powerful popular top better honor honour respect* wow yay_for`,
  ],
  [
    0,
    `like likes share* want god jesus big huge join matter matters yes yeah please pretty clear clearly certain straight
    reach* launched extend* expand* allow accept* agree* agreement adopt* grant* feeling fit natural legal legally
    united spirit vision diamond jewel gold rose rise rises authority leadership responsibility responsible active
    advanced ability abilities asset assets exclusive leading tops chances kind kind_of some_kind significant
    substantial substantially supporter supporters promise* commit* interest interests increase* settlement
    settlements solution solutions resolution backed backs endorse* endorsement champion champions novel dear super
    super_bowl/tuesday united_states supreme grand prospect prospects pay gray grey hard leave await* alert demand*
    drop* cut* limited limits crude no ghost overweight miss/mr_universe/america/world white_house good_friday
    social_justice justice_department/league star_wars best_buy walking/grateful_dead breaking_bad ice_cream
    comedy comic dream dreams vitamin fame straight_up ill hell_be fire_tv/stick wicked sick_beat no_doubt
    dont_forget never_forget forget no_matter not_only/just why_not as_well dark_souls black_friday foo_fighters miss_usa fire_up`,
  ],
  [
    -1,
    `still_no/not/waiting so_called allegedly supposedly apparently excuses blah meh sigh hmm huh nobody nothing
    tired late waiting_for expensive costly cold stuck broke too_much/many/long/late seriously why_do/does/is/are/would
    miss* missing fight* war* against refuse* deny* ban* protest* lost lose loses cheap regime radical illegals
    why_the_hell/fuck how_come/can even_know agenda elites leftist leftists libs establishment`,
  ],
  [
    -2,
    `smh smfh ugh ughh argh grr eww ew yuck yikes ffs fml stfu gtfo bs wth shut_up give_me_a_break get_over_it
    grow_up no_thanks/thank_you yeah_right so_much_for what_a_joke/mess/shame a_joke sick/tired_of fed_up had_enough
    let_down letdown rip_off ripoff ripped_off overrated overpriced underwhelming unimpressed mediocre lousy crappy
    cringe* cringy cringey creep creeps creepy gross sucked sucky stink* stunk lame dull tedious pointless
    nonsense nonsensical absurd ludicrous laughable preposterous delusional deluded deranged unhinged lunatic lunatics
    clown clowns fool fools foolish buffoon buffoons ignorant incompetent inept unfit unqualified clueless
    hypocrite hypocrites hypocrisy hypocritical crook crooks crooked thug thugs puppet puppets coward cowards
    spineless shameless shady sleazy phony bogus sham hoax rigged smear* lie lies lying dishonest propaganda
    brainwash* whine* whiny whiner whiners crybaby crybabies snowflake snowflakes troll trolls bully bullies
    dictator dictators dictatorship tyrant tyrants tyranny oppress* extremist extremists extremism jihadist jihadists
    supremacist supremacists supremacy xenophobic xenophobia homophobic homophobia islamophobia antisemitic sexist
    sexism misogyny misogynist misogynistic bigotry hateful toxic trash garbage rubbish junk filth filthy dirty
    mess messed messy screw* wreck* ruin* destroy* backfire* flop* fiasco debacle shambles meltdown nightmare
    nightmares hellish outage outages glitch* buggy laggy unusable unreliable defective faulty broken refund
    doesnt/didnt/dont/wont_work not/isnt/stopped_working does/did_not_work waste* never_again no_way/sense/clue/respect
    dont/doesnt_care who_cares blame* insult* mock* slam* bash* condemn* denounce* accuse* threaten* attack*
    bomb* bombings shot shooting shootings gunman stab* assault* hostage hostages airstrike airstrikes starve*
    starvation deport* jail* arrest* illegal illegally unfair unjust unacceptable inexcusable unbearable
    headache headaches hangover sore flu ache* exhausted bummed bummer gutted sadness unfortunately unfortunate
    worse worsen* downhill hurt* suffer* scare* terrifying dumbest weirdest saddest wtf how_dare shame_on
    dont/cant_understand kidding_me come_off_it barbaric barbarian barbarians savages narcissist
    narcissistic soulless heartless insensitive unrealistic irresponsible dishonesty deplore* despise* betray* pander*
    indoctrinate* meddle* sabotage* exploit* hijack* demonize* vilify* bankrupt* mislead* lawless satan satanic devil
    cult freak freaks maniac maniacs nutjob wacko nuts insane idiocy lunacy madness drivel bollocks wanker tosser twat
    effing goddamn dammit damnit sickens sicko yawn snooze unwatchable unfunny stale nope not_happy/good/cool/okay/ok/fair/funny/impressed dont/didnt/doesnt_like too_bad`,
  ],
  [
    -3,
    `cant/cannot_stand moron morons moronic idiots imbecile imbeciles scum scumbag scumbags dumbass jackass douche
    douchebag pos bigot bigots bigoted fascist fascists fascism nazi nazis traitor traitors treason pedophile pedophiles
    pervert perverts rapists murderer murderers genocide massacre* slaughter* atrocity atrocities terrorist terrorists
    terrorism despicable deplorable vile repulsive revolting sickening appalling atrocious abysmal horrid horrendous
    disgrace disgraceful pathetic shameful stupid stupidest stupidity dumb losers psycho psychopath sociopath
    libtard libtards go_to_hell screw_you piece_of_crap/trash/junk waste_of makes_me_sick heartbreaking heartbroken`,
  ],
];

export const EMOJI: readonly (readonly [score: number, emoji: string])[] = [
  [3, '😍 🥰 😘 ❤ ♥ ♡ 💕 💖 💗 💓 💞 💘 💙 💚 💛 💜 🧡 😻 🤩 🥳 🎉 🎊 😁 😀 😃 😄 😊 ☺ 👍 👏 🙌 <3 :d =d'],
  [
    2,
    "🙂 😆 😇 😉 😋 😎 😌 😜 😝 😛 😚 🤗 👌 💪 💯 ✨ 🌟 ⭐ 🔥 🏆 🥇 🎂 🎁 🎈 💃 🌹 ✌ 🚀 📈 🐂 🤑 :) (: ;) =) ;d ^^ ^_^ :')",
  ],
  [1, '😂 🤣 🙏 😏 🎶 ☀ 💰 ✅ :p ;p'],
  [-1, '😐 😑 😬 😳 😴 😷 😭 💀 ⚠ ❌'],
  [-2, "🙁 ☹ 😕 😒 🙄 😔 😞 😟 😢 😥 😓 😣 😖 😩 😫 😨 😰 😱 😤 🤦 💩 🤡 📉 🩸 :( ;( =( :/ =/ -_- :'("],
  [-3, '😠 😡 🤬 👿 🤮 🤢 💔 👎 🖕 </3'],
];
