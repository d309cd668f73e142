-- name: newest
-- The newest live ads that pass one level of a search. The bounds on the slots are tested inside the index;
-- where a number is optional its low bound there is -infinity, and the filter applies the real one.
-- The row comparison keeps PostgreSQL 18 from trying a skip scan, which has nothing to skip here and is slower.
SELECT DISTINCT ON (found.posted_at, found.id) found.*, $19::int AS call FROM unnest($1::bigint[]) AS wanted (key), LATERAL (
    SELECT a.id, a.owner, a.posted_at, a.said, CASE WHEN $18 THEN a.facts END AS facts
    FROM ad_index i JOIN ads a ON a.id = i.ad_id
    WHERE i.key = wanted.key AND (i.posted_at, i.ad_id) < ($13, 9223372036854775807)
      AND i.slot1 <= $4 AND i.slot1 >= CASE WHEN $9 THEN '-infinity' ELSE $3::real END
      AND i.slot2 <= $6 AND i.slot2 >= CASE WHEN $10 THEN '-infinity' ELSE $5::real END
      AND i.slot3 <= $8 AND i.slot3 >= CASE WHEN $11 THEN '-infinity' ELSE $7::real END
      AND i.marks & $2 = $2
      AND (i.slot1 >= $3 OR i.slot1 = '-infinity')
      AND (i.slot2 >= $5 OR i.slot2 = '-infinity')
      AND (i.slot3 >= $7 OR i.slot3 = '-infinity')
      AND i.ad_id <> ALL ($15::bigint[])
      AND a.facts @@ $12::jsonpath AND a.expires_at > $14 AND a.owner <> ALL ($16::text[])
    ORDER BY i.posted_at DESC, i.ad_id DESC
    LIMIT $17
) AS found
ORDER BY found.posted_at DESC, found.id DESC
LIMIT $17
