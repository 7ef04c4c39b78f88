// Loaded before the page is painted, so that a chosen theme never flashes.
"use strict";
if (localStorage.getItem("theme")) document.documentElement.dataset.theme = localStorage.getItem("theme");
