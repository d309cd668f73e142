-- name: own
-- Takes or extends the lease on a carrier's connection, unless another process holds it.
INSERT INTO links AS l (carrier, owner, owned_until) VALUES (:carrier, :owner, now() + :lease::interval)
ON CONFLICT (carrier) DO UPDATE SET owner = :owner, owned_until = excluded.owned_until
WHERE l.owner = :owner OR l.owned_until < now()
RETURNING true

-- name: disown
UPDATE links SET owned_until = '-infinity', healthy = NULL, detail = '' WHERE carrier = :carrier AND owner = :owner

-- name: reserve
-- Books the next free stretch of the carrier's time, and gives the seconds until it starts.
INSERT INTO links AS l (carrier, next_send_at) VALUES (:carrier, clock_timestamp() + :stretch::interval)
ON CONFLICT (carrier) DO UPDATE SET next_send_at = greatest(l.next_send_at, clock_timestamp()) + :stretch::interval
RETURNING extract(epoch FROM next_send_at - :stretch::interval - clock_timestamp())::float8

-- name: report
INSERT INTO links (carrier, healthy, detail, seen_at) VALUES (:carrier, :healthy, :detail, now())
ON CONFLICT (carrier) DO UPDATE SET healthy = :healthy, detail = :detail, seen_at = now()
