import type { Command } from 'commander';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { printEdited, printList } from '../../printing.js';
import { choiceOf } from '../../references.js';

export function declare(wharf: Command): void {
  wharf
    .command('relate <object> <type> <target>')
    .description('relate two objects, by a DataCite relation type such as IsDerivedFrom')
    .action(async (object: string, type: string, target: string) => {
      printEdited(await connect().annotations.relate(object, type, target));
    });

  wharf
    .command('unrelate <object> <type> <target>')
    .description('remove a relation')
    .action(async (object: string, type: string, target: string) => {
      printEdited(await connect().annotations.unrelate(object, type, target), 'there is no such relation');
    });

  takesReference(wharf.command('relations'))
    .description('list the relations from and to an object')
    .action((reference: InputRequest) =>
      printList(
        ({ annotations }, cursor) =>
          annotations.listRelations(reference.object, { ...choiceOf(reference), limit: 1000, cursor }),
        ({ direction, type, object, title }) =>
          direction === 'outgoing' ? ['this', type, object, title] : [object, type, 'this', title],
      ),
    );
}
