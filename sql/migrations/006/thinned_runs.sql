-- Whether a run's folder has been cut down to what scoring and the views of history read.
ALTER TABLE runs ADD COLUMN thinned BOOLEAN DEFAULT false;
CREATE OR REPLACE VIEW standing_runs AS FROM runs WHERE status = 'published' AND rolled_back_at IS NULL;
