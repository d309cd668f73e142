-- name: last_notification
-- Among a person's latest messages. One that is still marked queued but has its text is on its way to them.
SELECT c.call, told.* FROM jsonb_to_recordset(:calls) AS c (call int, address text), LATERAL (
    SELECT kind, ad_id, search_id, finished_at FROM (
        SELECT * FROM outgoing WHERE address = c.address ORDER BY id + 0 DESC LIMIT 30
    ) AS latest
    WHERE ad_id IS NOT NULL AND kind <> 'farewell' AND state IN ('queued', 'sent', 'delivered') AND text <> ''
    ORDER BY id DESC LIMIT 1
) AS told
