SELECT label, profile, cluster_profile, earlier_profile FROM profiles WHERE store = $store ORDER BY position
