-- name: counts
SELECT floor(extract(epoch FROM minute - :start) / :seconds)::int AS bucket, name, sum(value) AS value FROM stats
WHERE minute >= :start GROUP BY 1, 2

-- name: to_do
-- For the menu, which shows no number past 99.
SELECT (SELECT count(*) FROM (
           (SELECT id FROM ads WHERE state = 'held' LIMIT 100)
           UNION
           (SELECT ad_id FROM reports WHERE NOT settled AND (SELECT state FROM ads WHERE id = ad_id) = 'live' LIMIT 300)
       ) AS some_of) AS review,
       (SELECT count(*) FROM (SELECT FROM people WHERE asked_for_help_at IS NOT NULL AND NOT blocked LIMIT 100) AS some_of) AS requests,
       (SELECT count(*) FROM (
           (SELECT FROM messages WHERE outcome = 'parked' LIMIT 100)
           UNION ALL
           (SELECT FROM outgoing WHERE state IN ('failed', 'undelivered') AND NOT dismissed LIMIT 100)
       ) AS some_of) AS failures
