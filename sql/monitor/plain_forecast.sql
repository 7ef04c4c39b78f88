-- Why a series has its plain forecast in place of the blend; no row if it has not.
SELECT reason FROM model_fits
WHERE run_id = $run_id AND route = 'blend' AND product_node = $product_node AND store_node = $store_node
