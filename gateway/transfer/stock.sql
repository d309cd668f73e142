-- name: known
SELECT id, CASE WHEN state = 'live' AND expires_at <= :now THEN 'expired' ELSE state END AS state,
       fingerprint, row_key, priceless_key
FROM ads WHERE owner = :owner

-- name: set_apart
UPDATE ads SET fingerprint = id WHERE owner = :owner AND fingerprint = :fingerprint

-- name: remember
UPDATE ads SET row_key = :row_key, priceless_key = :priceless_key WHERE id = :id
