-- name: queues
SELECT (SELECT count(*) FROM inbox) AS inbox,
       (SELECT received_at FROM messages WHERE id = (SELECT min(id) FROM inbox)) AS inbox_since,
       (SELECT count(*) FROM (SELECT FROM messages WHERE outcome = 'parked' LIMIT 10000) AS some_of) AS parked,
       (SELECT count(*) FROM (SELECT FROM outgoing WHERE state IN ('failed', 'undelivered') AND NOT dismissed LIMIT 10000) AS some_of) AS failed,
       (SELECT ad_id + search_id > 0 FROM rereading) AS rereading

-- name: carriers
SELECT carrier, CASE WHEN owner IS NOT NULL AND owned_until < now() THEN false ELSE healthy END AS healthy,
       CASE WHEN owner IS NOT NULL AND owned_until < now() THEN 'no process holds the connection' ELSE detail END AS detail,
       replies, notifications, (SELECT created_at FROM outgoing WHERE id = oldest) AS since
FROM links FULL JOIN (
    SELECT carrier, count(*) FILTER (WHERE priority = 0) AS replies, count(*) FILTER (WHERE priority = 1) AS notifications,
           min(id) FILTER (WHERE priority = 0) AS oldest
    FROM outbox GROUP BY carrier
) AS queued USING (carrier)

-- name: sizes
-- Counted while small; past that, the planner's estimate, so that nothing counts a whole large table.
SELECT CASE WHEN a < 20000 THEN a ELSE greatest(a, (SELECT reltuples::bigint FROM pg_class WHERE oid = 'ads_expiry'::regclass)) END AS ads,
       CASE WHEN s < 20000 THEN s ELSE greatest(s, (SELECT reltuples::bigint FROM pg_class WHERE oid = 'searches'::regclass)) END AS searches
FROM (SELECT count(*) FROM (SELECT FROM ads WHERE state = 'live' LIMIT 20000) AS some_of) AS live (a),
     (SELECT count(*) FROM (SELECT FROM searches WHERE state = 'waiting' LIMIT 20000) AS some_of) AS waiting (s)
