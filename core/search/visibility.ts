// The index holds every version and says nothing about rights. What a reader may find is decided here, for each query.
import { type SQL, sql } from 'drizzle-orm';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Principal } from '../../model/people/roles.js';
import { PUBLIC_VIEW } from '../../model/publishing/publications.js';
import { countsAsUser, isInsider, isReadable, isReleasedTo } from '../people/access.js';

/** Sets the keys of the public view's names apart, since no path starts with it. */
export const PUBLIC_KEY_PREFIX = '/';

/** Selects the principal's card of each object that they may read. Like all about sharing, its group is for insiders. */
export function readableCards(principal: Principal): SQL {
  return sql`select search_cards.*, objects.position, objects.created_at,
      case when audience = 'insiders' then (select name from groups where id = objects.group_id) end as group_name
    from objects join search_cards on search_cards.object_id = objects.id
    where ${isReadable(principal)} and audience = case when ${isInsider(principal)} then 'insiders'
        when ${countsAsUser(principal)} and exists (select from search_cards own where own.object_id = objects.id and own.audience = 'users') then 'users'
        else 'world' end
      and (audience = 'insiders' or (select true from snapshots
        where object_id = objects.id and version = search_cards.version and ${isReleasedTo(principal)} limit 1))`;
}

/** Adds `card` to each row, and drops the rows of unreadable objects. The offset keeps it a look-up by key. */
export function joinCard(principal: Principal, objectId: SQL): SQL {
  return sql`cross join lateral (${readableCards(principal)} and objects.id = ${objectId} offset 0) card`;
}

function pathOf(row: SQL): SQL {
  return sql`(select path from entries where object_id = ${row}.object_id and view = card.view
    and starts_with(${row}.key, ${PUBLIC_KEY_PREFIX}) = (card.view = ${PUBLIC_VIEW}) and key = ltrim(${row}.key, ${PUBLIC_KEY_PREFIX}) and since = ${row}.since and since <= card.version and (until is null or until > card.version))`;
}

function nameOfAnnotation(kind: string): SQL {
  return sql`(select name from annotations where object_id = source.object_id and kind = ${kind} and key = source.key
    and since = source.since and since <= card.revision and (until is null or until > card.revision))`;
}

/** The name of `source` in the state that `card` shows: empty for the description, and null if it is no part of that state. */
export const NAME_OF_SOURCE = sql`case source.kind
  when 'file-name' then ${pathOf(sql`source`)}
  when 'text' then (select path from (select ${pathOf(sql`named`)} as path from search_passages named
    where named.sha256 = source.key and named.object_id = source.object_id) paths where path is not null limit 1)
  when 'file-attribute' then case when card.view = ${DEFAULT_VIEW} then ${nameOfAnnotation('file')} end
  when 'document' then ${nameOfAnnotation('document')}
  else case when source.key = card.audience then '' end end`;

/** Whether some of what `card` shows has yet to be indexed. Work on other states of the object does not count. */
export const IS_PENDING = sql`(card.media_types is null
  or (select version < card.version or revision < card.revision from search_progress where object_id = card.object_id)
  or (select true from search_extractions source
    where source.object_id = card.object_id and not done and ${NAME_OF_SOURCE} is not null limit 1) is not null)`;
