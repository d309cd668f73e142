-- name: own
-- Takes or extends the lease on a carrier's connection, unless another process holds it.
INSERT INTO links AS l (carrier, owner, owned_until) VALUES ($1, $2, now() + $3::interval)
ON CONFLICT (carrier) DO UPDATE SET owner = $2, owned_until = excluded.owned_until
WHERE l.owner = $2 OR l.owned_until < now()
RETURNING true

-- name: disown
UPDATE links SET owned_until = '-infinity', healthy = NULL, detail = '' WHERE carrier = $1 AND owner = $2

-- name: reserve
-- Books the next free stretch of the carrier's time, and gives the seconds until it starts.
INSERT INTO links AS l (carrier, next_send_at) VALUES ($1, clock_timestamp() + $2::interval)
ON CONFLICT (carrier) DO UPDATE SET next_send_at = greatest(l.next_send_at, clock_timestamp()) + $2::interval
RETURNING extract(epoch FROM next_send_at - $2::interval - clock_timestamp())::float8

-- name: report
INSERT INTO links (carrier, healthy, detail, seen_at) VALUES ($1, $2, $3, now())
ON CONFLICT (carrier) DO UPDATE SET healthy = $2, detail = $3, seen_at = now()
