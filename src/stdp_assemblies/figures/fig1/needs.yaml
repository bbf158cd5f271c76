group: paper
