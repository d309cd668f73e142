-- name: ads
SELECT id, owner, texts, overrides, posted_at, expires_at, domain, details,
       CASE WHEN state = 'live' AND expires_at <= :now THEN 'expired' ELSE state END AS state
FROM ads WHERE id > :after AND (:ended OR (state = 'live' AND expires_at > :now)) AND sandbox = :simulated
ORDER BY id LIMIT 500
