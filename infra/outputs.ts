import { CfnOutput, Names, Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';

/**
 * Adds stack outputs under the fixed names that the command line looks for. A second deployment in the same stack
 * gets its own name appended to each.
 */
export function addOutputs(scope: Construct, values: Readonly<Record<string, string | undefined>>): void {
  const stack = Stack.of(scope);
  const suffix = stack.node.tryFindChild('WeirTable') ? Names.uniqueId(scope) : '';
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined) new CfnOutput(stack, `${name}${suffix}`, { value });
  }
}
