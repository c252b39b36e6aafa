import { landingPageOf } from '../../model/objects/pids.js';
import type { RecentPublication } from '../../model/routes/pages.js';
import { Badge, ButtonLink, ComputedFrom, Empty, ObjectLink, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { shortened } from '../kit/words.js';
import { SearchBox } from './search.js';

const SHOWN = 8;
const ABSTRACT_CHARACTERS = 240;

function Publication({ id, snapshot, metadata, publishedAt, inputs }: RecentPublication) {
  const { title, creators, description = '', license } = metadata;
  return (
    <li>
      <h3>
        <a href={landingPageOf('', id, snapshot)}>{title}</a>
      </h3>
      <ComputedFrom inputs={inputs} />
      <p class="faint">
        {creators
          .slice(0, 5)
          .map(({ name }) => name)
          .join('; ')}
        {creators.length > 5 && ' and others'}
      </p>
      {description && <p>{shortened(description, ABSTRACT_CHARACTERS)}</p>}
      <p class="faint">
        <When time={publishedAt} isDay /> {license && <Badge>{license}</Badge>}
      </p>
    </li>
  );
}

export const front: Screen = {
  path: '/',
  audience: 'anyone',
  async show({ site, client, pages, user }) {
    const title = site.repositoryName;
    const [published, own] = await Promise.all([
      pages.showRecentPublications({ limit: SHOWN }),
      user && client.listObjects({ limit: SHOWN }),
    ]);
    const heading = (
      <div class="hero">
        <h1>{title}</h1>
        <p>Research data to find, cite, and compute on.</p>
        <SearchBox />
      </div>
    );
    const content = (
      <div class={user ? 'columns' : undefined}>
        <section>
          <h2>Recent publications</h2>
          {published.length === 0 ? (
            <Empty>
              Nothing is published yet.{' '}
              {user ? (
                'Deposit some files, describe them, and choose Publish on their page.'
              ) : (
                <>
                  <a href="/sign-in">Sign in</a> to deposit the first data.
                </>
              )}
            </Empty>
          ) : (
            [
              <ul class="hits">
                {published.map((one) => (
                  <Publication {...one} />
                ))}
              </ul>,
              <p>
                <a href="/search?published=true">All publications</a>
              </p>,
            ]
          )}
        </section>
        {own && (
          <aside class="card" aria-label="Your work">
            <h2>Newest for you</h2>
            {own.items.length === 0 ? (
              <p>Start by depositing a file or a folder. It stays private until you share or publish it.</p>
            ) : (
              <ul class="plain">
                {own.items.map((object) => (
                  <li>
                    <ObjectLink {...object} />
                    <ComputedFrom {...object} />
                  </li>
                ))}
              </ul>
            )}
            <p class="buttons">
              <ButtonLink href="/deposit" text="Deposit data" isPrimary />
              {own.next && <ButtonLink href="/search" text="See all" />}
            </p>
          </aside>
        )}
      </div>
    );
    return { title, heading, content };
  },
};
