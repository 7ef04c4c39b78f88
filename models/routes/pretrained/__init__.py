"""The route of a pretrained model: at which level it is asked, what it is told, and what becomes of its answer."""
