"""The thresholds for telling interferers apart, each with its reason."""

FALSE_ALARMS = 0.01  # the chance of a lattice in unrelated bursts, of a gap in a steady run, and of a wrong alias
GATE = 3.5  # standard deviations: parts one true pair in 2,000

# The errors of a burst that is heard for L samples. Noise adds its Cramér-Rao bound; these are what the model leaves
# at any level, through echoes, phase noise and the filter's error.
BEAT_ERROR = 0.1  # times 1/L: a tenth of the burst's own resolution
RATE_ERROR = 0.3  # times 1/L²
RATE_SHARE = 0.01  # of the rate, in each burst and again in all alike
DISPERSION = 0.4  # samples a cycle: a learned filter's delay is off by this over its band, which bends all rates alike
DEGREES_OF_FREEDOM = 3  # of the beats' errors: the heaviest tails that still have a variance
LEVEL_ERROR_DB = 1.5  # echoes add to the direct path with another phase in each burst
ANGLE_ERROR = 0.015  # radians; echoes from other directions pull it
SHARED_ANGLE_ERROR = 0.005  # the part of that pull which does not average out over the bursts
UNDECIDED_SINE = 0.25  # the scatter of loud bursts' directions, from which they have none

# A short hit is a pulse that the method removed without describing it. Its dwell is 1/κ, in samples a cycle.
LOUD_HIT = 20.0  # its peak over the noise: weaker ones are glitches, which change no frame
HIT_FOOT = 0.03  # of its energy, at the ends of the 40 samples around it: more, and it is a part of something longer
DWELL_ERROR = 0.5  # the filter's dispersion and aliasing add to every hit's alike
LEAST_DWELL = 1.0  # under it a hit is an impulse, and tells neither its rate nor the sign of that
IMPULSE_DWELL_ERROR = 1.2  # an impulse is given the least dwell, and may have the opposite one
QUICK_DWELL = 8.0  # under it the method describes a burst only where chance makes it look slower
DWELL_SHARE = (0.05, 0.15)  # of the dwell, from its phase and from its width: echoes add to both
HIT_TIME_ERROR = (0.15, 0.04)  # of its centre: in samples, and of its length
ROUGH_RATE = 0.2  # a rate with a larger relative error gives no slope

GHOST_BINS = 4.0  # a burst that sweeps fewer range bins than this over a ramp is a tone
# A sender that crosses every ramp at one place, with under this share of our slope, is a continuous wave. The rate of
# such short bursts is rough, and a radar that flat is hardly ever in step with ours.
FLAT_SHARE = 0.3
TELLING_SNR_DB = 20.0  # noise and remains give weaker bursts,
FEWEST_WEAK_BURSTS = 8  # so it takes this many of them, or a lattice, to name a sender
FEWEST_BURSTS = 3  # two points lie on a line whatever sent them
WHOLE = 0.6  # a burst of which less than this share lies in the ramp tells neither level nor rate
KINSHIP = 0.25  # bursts off any lattice join a group if this share of the pairs between them is alike
SHADOW_DB = 20.0  # what a burst's fit leaves, and its image in a receiver, lie at least this far under it
SHADOW_SHARE = 0.75  # of a weak group's bursts, that must keep their place beside a strong one's to be its shadow

# A lattice is sought with these multiples of the beats' errors. Where a rough one fits best, the sender dithers.
STEADY, DITHERED = (1, 4), (16, 64)
ALIAS_EVIDENCE = 3.0  # nats for a lattice that agrees with the bursts' rate, as one in twenty does by chance
LEAST_FILLED_ON_TWO_LINES = 0.8  # any two parallel lines span a lattice, but two frames of a sender fill only half

# These bound the time, whatever the number of bursts.
NEIGHBOURS = 6  # of a burst in time, among which a basis is sought: enough for three senders of one kind
MOST_TRIALS = 160
MOST_POINTS = 128
MOST_SEEDS = 32
MOST_PROPOSALS = 3
NEARLY_ALL = 0.75  # a lattice that is this full and takes this share of the bursts ends the search

# From one frame to the next.
PERIOD_WANDER = 2e-4  # of the period: two crystals' tolerance
ANGLE_WANDER = 0.03  # radians a frame: a car that passes 4 m aside at 10 m and 15 m/s, seen 20 times a second
LEVEL_WANDER_DB = 6.0  # fading; the level only chooses among tracks that fit otherwise
LONGEST_ABSENCE = 50  # frames; two radars' frames slide past each other, so one that is near hits only now and then
