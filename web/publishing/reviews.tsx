import { WharfError } from '../../lib/errors.js';
import { WORLD } from '../../model/people/roles.js';
import type { Review } from '../../model/publishing/publications.js';
import { describeLimits } from '../../model/publishing/terms.js';
import { Field, Form } from '../kit/forms.js';
import { Empty, Pager, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';

function Request({ review }: { review: Review }) {
  const { publication, summary, user, group, createdAt, audience, embargo, objects, changes } = review;
  return (
    <li class="card">
      <h2>{summary}</h2>
      <p>
        {user} asked on <When time={createdAt} isDay /> to release this, of the group {group}, to{' '}
        {audience === WORLD ? 'everyone' : 'all users'}
        {embargo && `, with the files held back until ${embargo.slice(0, 10)}`}.
      </p>
      {changes.map(({ message }) => (
        <p class="notice warn exact">{message}</p>
      ))}
      <ul>
        {objects.map(({ object, version, terms }) => (
          <li>
            <a href={`/objects/${object}`}>Look at {objects.length > 1 ? object : 'it'}</a> (version {version}
            {terms.license && `, to be under ${terms.license}`}
            {objects.length > 1 && describeLimits(terms) && `, ${describeLimits(terms)}`}), or{' '}
            <a href={`/objects/${object}/describe`}>correct its description</a>
          </li>
        ))}
      </ul>
      <Form action="decide" on={{ publication }} submit="Send the decision" subject={summary}>
        <Field
          name="verdict"
          label="Decision"
          required
          options={[
            ['', 'Choose one'],
            ['approve', 'Approve: publish it'],
            ['reject', 'Reject: open it for changes again'],
          ]}
        />
        <Field name="comment" label="Comment" rows={2} hint="The depositor sees it. A rejection needs one." />
      </Form>
    </li>
  );
}

export const reviewing: Screen = {
  path: '/reviews',
  audience: 'user',
  async show({ client, cursor }) {
    const { items, next } = await client.publishing.listReviews(cursor);
    const content =
      items.length === 0 ? (
        <Empty>
          Nothing awaits your review. If you are a curator of a <a href="/groups">group</a> that requires review, its
          publications wait for you here.
        </Empty>
      ) : (
        [
          <ul class="plain">
            {items.map((review) => (
              <Request review={review} />
            ))}
          </ul>,
          <Pager next={next} />,
        ]
      );
    return { title: 'Reviews', content, isNarrow: true };
  },
  actions: {
    async decide({ client }, form) {
      const [verdict, comment] = [form.text('verdict'), form.optional('comment')];
      if (verdict !== 'approve' && verdict !== 'reject')
        throw new WharfError('invalid-request', 'verdict: must be chosen.');
      if (verdict === 'reject' && !comment)
        throw new WharfError('invalid-request', 'comment: must say why you reject it.');
      await client.publishing.decide(form.text('publication'), verdict, comment);
      return { note: verdict === 'approve' ? 'Approved.' : 'Rejected. The depositor can change it, and ask again.' };
    },
  },
};
