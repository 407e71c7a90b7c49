namespace GpuSurv.Kernels;

/// <summary>
/// The places in a row that describes one step through time: an open stretch, or an instant at which many things
/// happen.
/// </summary>
internal static class TimeStep
{
    public const int IsInstant = 0;

    /// <summary>
    /// Each process has the baseline's mass in the step, followed by half the sum of its squared jumps.
    /// </summary>
    public const int Visits = 1;
    public const int DropOuts = 3;
    public const int Ends = 5;
    public const int Count = 7;

    /// <summary>The number of coefficients in a step's polynomial for the event's hazard.</summary>
    public const int Terms = 8;
}

/// <summary>
/// The chance that a subject's status at each landmark is known, given that status: (3.5) and (3.6) of Wu and Cook
/// (2020). Within a stretch the event, the visits and the leaving are taken to keep their proportions, and the
/// integrals then have closed forms that hold at any intensity. One pass through time serves every landmark. An item is
/// a chunk of subjects.
/// </summary>
internal struct KnownStatusKernel : IKernel
{
    public const int ChunkRows = 256;

    // Added to denominators, so that 0/0 takes its limit with no branch.
    private const double Tiny = 1e-200;

    /// <summary>Padded.</summary>
    public required int RowCount;
    public required int Landmarks;

    /// <summary>The first step, then each landmark's instant, then the number of steps.</summary>
    public required Ints Segments;

    /// <summary>A row of <see cref="TimeStep"/> for each step.</summary>
    public required DoubleRows Steps;

    /// <summary>By step: the event's hazard in it is e^x times this polynomial in x, the subject's deviation.</summary>
    public required DoubleRows Polynomials;

    /// <summary>By subject: its risk score less the centre of its panel.</summary>
    public required Doubles Deviations;
    public required Doubles VisitRisks;
    public required Doubles DropOutRisks;

    /// <summary>The ratio of the visit intensity after the event to that before.</summary>
    public required double AfterEvent;

    /// <summary>By landmark: the event's cumulative hazard.</summary>
    public required DoubleRows Hazards;

    /// <summary>By landmark: the chance that the status is known, given the event by then.</summary>
    public required DoubleRows KnownIfEvent;

    /// <summary>By landmark: the chance that the status is known, given no event by then.</summary>
    public required DoubleRows KnownIfFree;

    /// <summary>Working rows, by landmark: the chance of reaching the next one with no visit and no event.</summary>
    public required DoubleRows Passes;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int end = Math.Min(RowCount, (item + 1) * ChunkRows);
        for (int i = item * ChunkRows + team.Member; i < end; i += team.Lanes)
        {
            Sweep<T, V>(team, i);

            // A free status is known by a visit before the next landmark, or else by passing on to that one.
            V later = 0;
            for (int back = 1; back <= Landmarks; back++)
            {
                int landmark = Landmarks - back;
                later = V.MultiplyAdd(team.Load(Passes[landmark], i), later, team.Load(KnownIfFree[landmark], i));
                team.Store(KnownIfFree[landmark], i, later);
            }
        }
    }

    /// <summary>(1 − e^−x)/x, and e^−x.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V MeanDecay<V>(V x, out V decay)
        where V : struct, ILanes<V>
    {
        V negative = -(x + Tiny);
        return Elementary.Expm1(negative, out decay) / negative;
    }

    /// <summary>−Σ log(1 − risk·jump) to second order, which is exact for a baseline with no jumps.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V Mass<T, V>(T team, Doubles step, int process, V risk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => risk * V.MultiplyAdd(risk, team.Get(step, process + 1), team.Get(step, process));

    /// <summary>At an instant, a jump is a probability.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V Chance<T, V>(T team, Doubles step, int process, V risk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => Elementary.Min<V>(risk * team.Get(step, process), 1);

    /// <summary>
    /// One pass through time. Its two kinds of step share seven running values, which must stay in registers.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Sweep<T, V>(T team, int i)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V deviation = team.Load(Deviations, i);
        V eventRisk = Elementary.Exp(deviation);
        V riskBefore = team.Load(VisitRisks, i);
        V riskAfter = riskBefore * AfterEvent;
        V dropOutRisk = team.Load(DropOutRisks, i);

        // The chances of being followed; of no event; of being followed with an event that no visit has found; and of
        // one found.
        V followed = 1;
        V free = 1;
        V unseen = 0;
        V seen = 0;
        V hazard = 0;
        for (int segment = 0; segment <= Landmarks; segment++)
        {
            // Given no event at the segment's start: the chances of an event-free visit since, and of neither visit nor
            // event.
            V visited = 0;
            V passed = 1;
            int first = team.Get(Segments, segment);
            int end = team.Get(Segments, segment + 1);
            for (int k = first; k < end; k++)
            {
                Doubles step = Steps[k];
                if (team.Get(step, TimeStep.IsInstant) != 0)
                {
                    // A visit on the last day of follow-up still takes place.
                    V visit = Chance<T, V>(team, step, TimeStep.Visits, riskBefore);
                    V found = unseen * Chance<T, V>(team, step, TimeStep.Visits, riskAfter);
                    V stay =
                        (1 - Chance<T, V>(team, step, TimeStep.DropOuts, dropOutRisk))
                        * (1 - Chance<T, V>(team, step, TimeStep.Ends, 1));
                    visited += passed * followed * visit;
                    passed *= 1 - visit;
                    seen += found;
                    unseen = (unseen - found) * stay;
                    followed *= stay;
                }
                else
                {
                    V polynomial = 0;
                    for (int term = 0; term < TimeStep.Terms; term++)
                        polynomial = V.MultiplyAdd(polynomial, deviation, team.Get(Polynomials[k], term));
                    V eventMass = Elementary.Max<V>(eventRisk * polynomial, 0);
                    V before = Mass<T, V>(team, step, TimeStep.Visits, riskBefore);
                    V after = Mass<T, V>(team, step, TimeStep.Visits, riskAfter);
                    V leave =
                        Mass<T, V>(team, step, TimeStep.DropOuts, dropOutRisk)
                        + Mass<T, V>(team, step, TimeStep.Ends, 1);

                    // Where nobody leaves, the decays below are those of the event and the visits alone.
                    V stay = 1;
                    V noEvent;
                    V noVisit = Elementary.Exp(-after);
                    V meanFree = MeanDecay(eventMass + leave, out noEvent);
                    V meanPassed = MeanDecay(before + eventMass + leave, out V quiet);
                    if (team.Get(step, TimeStep.DropOuts) + team.Get(step, TimeStep.Ends) != 0)
                    {
                        stay = Elementary.Exp(-leave);
                        noEvent = Elementary.Exp(-eventMass);
                        quiet = noEvent * Elementary.Exp(-before);
                    }

                    V onsets = free * followed * eventMass;

                    // ∫₀¹ exp{−eventMass·u − after·(1 − u)} du: an event at u, and no visit from there to the end.
                    V meanGap = MeanDecay(V.Abs(after - eventMass), out _);
                    V newlyUnseen = onsets * Elementary.Max(noEvent, noVisit) * meanGap;
                    V stillUnseen = stay * (unseen * noVisit + newlyUnseen);

                    // The rest were found or left, in proportion to those two masses.
                    seen += (unseen + onsets * meanFree - stillUnseen) * after / (after + leave + Tiny);
                    unseen = stillUnseen;
                    visited += passed * followed * before * meanPassed;
                    passed *= quiet;
                    followed *= stay;
                    free *= noEvent;
                    hazard += eventMass;
                }

                if (k == first && segment > 0)
                {
                    team.Store(Hazards[segment - 1], i, hazard);
                    team.Store(KnownIfEvent[segment - 1], i, seen / (Tiny - Elementary.Expm1(-hazard)));
                }
            }

            if (segment > 0)
            {
                team.Store(KnownIfFree[segment - 1], i, visited);
                team.Store(Passes[segment - 1], i, passed);
            }
        }
    }
}
