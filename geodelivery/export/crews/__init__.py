"""What drivers and the crews of sites work from. `duties` lists their days, and the other files write those out."""
