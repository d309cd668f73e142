-- name: walk
-- The live ads that pass one level of a search. Each call takes one of the branches, which yields ads in its order
-- with the slots and marks tested inside the index; the walk stops when `most` have passed. `rank` sorts as it does.
-- A copy of an earlier live ad is left out. The row comparison keeps PostgreSQL 18 from trying a skip scan, which has
-- nothing to skip in the walk by time and is 8% slower.
SELECT c.call, best.id, best.owner, best.posted_at, best.details, CASE WHEN c.with_facts THEN best.facts END AS facts
FROM jsonb_to_recordset(:calls) AS c (
    call int, walk text, keys bigint[], marks bigint, floors real[], bounds real[], path jsonpath, recent int,
    until timestamptz, now timestamptz, but_ads bigint[], but_owners text[], most int, with_facts boolean
), LATERAL (
    SELECT CASE WHEN c.recent IS NOT NULL THEN (
        SELECT posted_at FROM ads WHERE id <= (SELECT max(id) FROM ads) - c.recent ORDER BY id DESC LIMIT 1
    ) END AS since OFFSET 0
) AS horizon, LATERAL (
    SELECT DISTINCT ON (found.rank, found.posted_at, found.id) found.*
    FROM unnest(c.keys) WITH ORDINALITY AS wanted (key, position), LATERAL (
        SELECT candidate.rank, a.* FROM (
            (SELECT ad_id, 0::real AS rank FROM ad_index
             WHERE c.walk = 'newest' AND key = wanted.key AND posted_at >= coalesce(horizon.since, '-infinity')
               AND (posted_at, ad_id) < (coalesce(c.until, 'infinity'), 9223372036854775807)
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks)
             ORDER BY posted_at DESC, ad_id DESC)
            UNION ALL
            (SELECT ad_id, slot1 FROM ad_index
             WHERE c.walk = 'slot1 up' AND key + 0 = wanted.key AND slot1 > '-infinity'
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks) ORDER BY slot1)
            UNION ALL
            (SELECT ad_id, -slot1 FROM ad_index
             WHERE c.walk = 'slot1 down' AND key + 0 = wanted.key AND slot1 > '-infinity'
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks) ORDER BY slot1 DESC)
            UNION ALL
            (SELECT ad_id, slot2 FROM ad_index
             WHERE c.walk = 'slot2 up' AND key + 0 = wanted.key AND slot2 > '-infinity'
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks) ORDER BY slot2)
            UNION ALL
            (SELECT ad_id, -slot2 FROM ad_index
             WHERE c.walk = 'slot2 down' AND key + 0 = wanted.key AND slot2 > '-infinity'
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks) ORDER BY slot2 DESC)
            UNION ALL
            (SELECT ad_id, CASE WHEN c.walk = 'slot3 up' THEN slot3 ELSE -slot3 END FROM ad_index
             WHERE c.walk IN ('slot3 up', 'slot3 down') AND key = wanted.key AND slot3 > '-infinity'
               AND may_pass(slot1, slot2, slot3, marks, c.floors, c.bounds, c.marks) ORDER BY 2)
            UNION ALL
            (SELECT id, 0 FROM live_ads_with(c.path, c.keys, NULL) AS id WHERE c.walk = 'facts' AND wanted.position = 1)
            OFFSET 0
        ) AS candidate, LATERAL (
            SELECT id, owner, posted_at, details, facts, copy_key, expires_at FROM ads WHERE id = candidate.ad_id OFFSET 0
        ) AS a
        WHERE candidate.ad_id <> ALL (c.but_ads) AND a.owner <> ALL (c.but_owners) AND a.facts @@ c.path
          AND a.expires_at > c.now AND a.posted_at <= coalesce(c.until, 'infinity')
          AND (a.copy_key IS NULL OR NOT EXISTS (
              SELECT FROM (SELECT id, state, expires_at FROM ads WHERE copy_key = a.copy_key OFFSET 0) AS twin
              WHERE twin.id < a.id AND twin.state = 'live' AND twin.expires_at > c.now OFFSET 0
          ))
        LIMIT c.most
    ) AS found
    ORDER BY found.rank, found.posted_at DESC, found.id DESC
    LIMIT c.most
) AS best

-- name: sample
-- How many of the market's recent ads each walk would meet.
SELECT c.call, indexed.*, ARRAY(
    SELECT position FROM unnest(c.terms) WITH ORDINALITY AS wanted (term, position) WHERE NOT EXISTS (
        SELECT FROM (SELECT facts FROM ads ORDER BY id DESC LIMIT c.to_read) AS newest WHERE facts @@ term OFFSET 0
    )
) AS terms_that_none_has
FROM jsonb_to_recordset(:calls) AS c (call int, keys bigint[], bounds real[], terms jsonpath[], recent int, to_read int), LATERAL (
    SELECT count(*) AS under_the_keys, ARRAY[
        count(*) FILTER (WHERE slot1 BETWEEN c.bounds[1] AND c.bounds[2]),
        count(*) FILTER (WHERE slot2 BETWEEN c.bounds[3] AND c.bounds[4])
    ] AS within_each_slot
    FROM ad_index WHERE key = ANY (c.keys) AND posted_at >= coalesce((
        SELECT posted_at FROM ads WHERE id <= (SELECT max(id) FROM ads) - c.recent ORDER BY id DESC LIMIT 1
    ), '-infinity')
) AS indexed

-- name: count_with
SELECT c.call, (SELECT count(*) FROM live_ads_with(c.path, c.keys, c.most)) AS count
FROM jsonb_to_recordset(:calls) AS c (call int, keys bigint[], path jsonpath, most int)

-- name: recent_prices
SELECT c.call, prices.price FROM jsonb_to_recordset(:calls) AS c (call int, key bigint, low real, high real), LATERAL (
    SELECT DISTINCT slot1 AS price FROM (
        SELECT slot1 FROM (
            SELECT slot1, slot2 FROM ad_index WHERE key = c.key ORDER BY posted_at DESC LIMIT 200
        ) AS newest WHERE slot1 > 0 AND slot2 BETWEEN c.low AND c.high LIMIT 15
    ) AS alike
) AS prices
