import { Annotations, Duration, Stack } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { CfnSchedule } from 'aws-cdk-lib/aws-scheduler';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { FeedSummary } from './bundling/protocol';
import type { Functions } from './functions';
import { permitPoller, permitTick } from './permissions';
import type { StreamAnalyticsProps } from './props';
import type { Storage } from './storage';

/** Nothing scheduled is retried or queued for long: the next minute's run does its work. */
function runEveryMinute(fn: LambdaFunction, input: object, enabled: boolean): void {
  const scope = new Construct(fn, 'Schedule');
  const role = new Role(scope, 'Role', {
    assumedBy: new ServicePrincipal('scheduler.amazonaws.com', {
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(fn).account } },
    }),
  });
  role.addToPolicy(new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [fn.functionArn] }));
  fn.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.minutes(1) });
  const schedule = new CfnSchedule(scope, 'Resource', {
    // Unlike rate(), cron() is scheduled on the minute, which is where a feed's slots start.
    scheduleExpression: 'cron(* * * * ? *)',
    flexibleTimeWindow: { mode: 'OFF' },
    state: enabled ? 'ENABLED' : 'DISABLED',
    target: {
      arn: fn.functionArn,
      roleArn: role.roleArn,
      input: JSON.stringify(input),
      retryPolicy: { maximumRetryAttempts: 0, maximumEventAgeInSeconds: 60 },
    },
  });
  schedule.node.addDependency(role.node.findChild('DefaultPolicy'));
}

export function addTick(
  parts: { functions: Functions; storage: Storage; queue: IQueue },
  props: StreamAnalyticsProps,
): LambdaFunction {
  const tick = parts.functions.add('Tick', {
    bundle: 'tick',
    description: 'Weir: wakes idle tasks, follows reshards and trims logs',
    memorySize: props.memory?.tick ?? 256,
    timeout: Duration.seconds(55),
  });
  permitTick(tick, parts.storage, parts.queue);
  // It runs even when paused, because it records the plan that a savepoint is restored against.
  runEveryMinute(tick, {}, true);
  return tick;
}

/** Each feed has a function of its own, so that it reads only its own keys and writes only its own stream. */
export function addPoller(
  parts: { functions: Functions; storage: Storage },
  feed: FeedSummary,
  props: StreamAnalyticsProps,
): LambdaFunction {
  const poller = parts.functions.add(`Feed-${feed.name}`, {
    bundle: 'poller',
    description: `Weir: runs the feed ${feed.name}`,
    memorySize: props.memory?.poller ?? 192,
    timeout: Duration.seconds(150),
    keys: feed.secrets,
  });
  for (const key of feed.secrets.filter((each) => !parts.storage.secrets[each])) {
    const advice = `give its secret as secrets.${key} (in context: secret.${key}), unless the feed can do without`;
    Annotations.of(poller).addWarningV2('weir:missingKey', `feed "${feed.name}" has no ${key}: ${advice}`);
  }
  permitPoller(poller, parts.storage, feed.source);
  runEveryMinute(poller, { feed: feed.name, scheduledAt: '<aws.scheduler.scheduled-time>' }, !props.paused);
  return poller;
}
