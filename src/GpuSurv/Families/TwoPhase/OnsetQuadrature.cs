using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Lays out each subject's integral over the onset time. The integrand jumps or kinks at each cut of the onset hazard,
/// and wherever a visit that bounds some events, or the last visit, meets a cut of the rate. Between those points it is
/// smooth.
/// </summary>
internal sealed class OnsetQuadrature
{
    // With events at rate μ, the root of μ·lead has a posterior standard deviation of about ½, whatever the count.
    // So no stretch spans more of that root than this, and large counts get the nodes that their narrow peaks need.
    private const double RootSpan = 1.5;

    // Caps the nodes of a subject with an enormous count.
    private const int MostStretches = 64;

    // Two tables, as growing lists and on the back end.
    private const long BytesPerNode = 8 * sizeof(double);

    private readonly TwoPhaseSample sample;
    private readonly QuadratureRule rule;
    private readonly double[] logRuleWeights;
    private readonly List<double> leads = [];
    private readonly List<double> logWeights = [];
    private readonly List<double> windows = [];
    private readonly List<double> kinks = [];
    private readonly double[][] knownEvents;

    /// <param name="sample">The subjects and the cuts.</param>
    /// <param name="rule">Applied to each stretch.</param>
    /// <param name="splits">If false, a subject's whole interval is one stretch.</param>
    /// <param name="workspace">Holds the tables.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public OnsetQuadrature(TwoPhaseSample sample, QuadratureRule rule, bool splits, Workspace workspace)
    {
        this.sample = sample;
        this.rule = rule;
        logRuleWeights = Array.ConvertAll(rule.Weights, Math.Log);
        PhaseLayout layout = sample.Layout;
        knownEvents = Array.ConvertAll(sample.Starts, _ => new double[layout.SlotCount]);
        int[] ranges = new int[layout.SlotCount * OnsetIntegrals.RangeCount];
        double[] times = new double[layout.SlotCount * OnsetIntegrals.TimeCount];
        CountHistory?[] histories = layout.Arrange(sample.Histories);
        List<int> groupStarts = [];
        foreach ((int first, int end) in layout.Groups())
        {
            int mostNodes = 0;
            for (int slot = first; slot < end; slot++)
            {
                if (histories[slot] is not { HasOnset: true } history)
                    continue;
                Span<int> range = ranges.AsSpan(slot * OnsetIntegrals.RangeCount, OnsetIntegrals.RangeCount);
                Add(history, slot, splits, range, times.AsSpan(slot * OnsetIntegrals.TimeCount));
                mostNodes = Math.Max(mostNodes, range[OnsetIntegrals.NodeCount]);
            }

            groupStarts.Add(WorkLength);
            WorkLength += mostNodes;
            MemoryBudget.Require(
                BytesPerNode * leads.Count,
                "The quadrature over the onset times",
                "Use fewer nodes or pieces."
            );
        }

        KnownEvents = workspace.NewRows(knownEvents.Length, layout.SlotCount);
        workspace.Upload(KnownEvents, knownEvents);
        Integrals = new OnsetIntegrals
        {
            GroupsPerChunk = layout.GroupsPerChunk,
            Ranges = new(workspace.Copy(ranges), OnsetIntegrals.RangeCount),
            Times = new(workspace.Copy(times), OnsetIntegrals.TimeCount),
            Windows = new(workspace.Copy(CollectionsMarshal.AsSpan(windows)), OnsetIntegrals.WindowCount),
            Leads = workspace.Copy(CollectionsMarshal.AsSpan(leads)),
            LogWeights = workspace.Copy(CollectionsMarshal.AsSpan(logWeights)),
            GroupStarts = workspace.Copy(CollectionsMarshal.AsSpan(groupStarts)),
        };
    }

    public OnsetIntegrals Integrals { get; }

    /// <summary>As <see cref="PhaseRows.KnownEvents"/>.</summary>
    public DoubleRows KnownEvents { get; }

    /// <summary>The length of a row of <see cref="OnsetPosteriorKernel.Work"/>.</summary>
    public int WorkLength { get; }

    public int NodeCount => leads.Count;

    /// <summary>How many cuts lie below a time, or also at it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Below(double[] cuts, double time, bool orAt = false)
    {
        int count = 0;
        while (count < cuts.Length && (cuts[count] < time || (orAt && cuts[count] == time)))
            count++;
        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(CountHistory history, int slot, bool splits, Span<int> range, Span<double> times)
    {
        times[OnsetIntegrals.Seen] = history.Right;
        times[OnsetIntegrals.Gap] = history.Gap;
        times[OnsetIntegrals.FollowUp] = history.FollowUp;
        range[OnsetIntegrals.FirstOnsetPiece] = Below(sample.OnsetCuts, history.Left, orAt: true);
        range[OnsetIntegrals.OnsetPieces] =
            Below(sample.OnsetCuts, history.Right) + 1 - range[OnsetIntegrals.FirstOnsetPiece];
        range[OnsetIntegrals.RatePieces] = Below(sample.RateCuts, history.Gap + history.FollowUp) + 1;
        range[OnsetIntegrals.FirstWindow] = windows.Count / OnsetIntegrals.WindowCount;
        double constant = AddWindows(history, slot);
        range[OnsetIntegrals.EndWindow] = windows.Count / OnsetIntegrals.WindowCount;
        range[OnsetIntegrals.FirstNode] = leads.Count;
        if (splits)
            AddStretches(history, constant);
        else
            AddNodes(0, history.Gap, constant);
        while (leads.Count % Doubles.Padding != 0)
        {
            leads.Add(leads[^1]);
            logWeights.Add(NodeWeights.Absent);
        }

        range[OnsetIntegrals.NodeCount] = leads.Count - range[OnsetIntegrals.FirstNode];
    }

    /// <summary>
    /// A gap that lies in one piece wherever the onset is needs no work at the nodes. Returns the likelihood's
    /// constant.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AddWindows(CountHistory history, int slot)
    {
        double constant = 0;
        foreach (CountWindow window in history.Windows)
        {
            int first = Below(sample.RateCuts, window.From, orAt: true);
            int last = Math.Max(first, Below(sample.RateCuts, history.Gap + window.To));
            constant -= SpecialFunctions.FactorialLn(window.Events);
            if (first == last && window.From >= 0)
            {
                knownEvents[sample.OnsetPieces + first][slot] += window.Events;
                constant += window.Events * Math.Log(window.Length);
            }
            else
            {
                windows.AddRange(window.From, window.To, window.Length, window.Events, first, last + 1);
            }
        }

        return constant;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStretches(CountHistory history, double constant)
    {
        FindKinks(history);
        double rate = Math.Max(sample.CrudeRate, history.Events / history.LikelyTime);
        double step = Math.Max(RootSpan / Math.Sqrt(rate), Math.Sqrt(history.Gap) / MostStretches);
        double start = 0;
        foreach (double kink in kinks)
        {
            // Equal steps in the root of the lead.
            double low = Math.Sqrt(start);
            double span = Math.Sqrt(kink) - low;
            int parts = Math.Max(1, (int)Math.Ceiling(span / step));
            for (int part = 1; part <= parts; part++)
            {
                double root = low + span * part / parts;
                double end = part == parts ? kink : root * root;
                if (end > start)
                    AddNodes(start, end, constant);
                start = end;
            }
        }
    }

    /// <summary>The leads at which a subject's integrand is not smooth, in order, and last the whole gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindKinks(CountHistory history)
    {
        double gap = history.Gap;
        kinks.Clear();
        kinks.Add(gap);
        foreach (double cut in sample.OnsetCuts)
            AddKink(history.Right - cut, gap);
        foreach (double cut in sample.RateCuts)
        {
            AddKink(cut - history.FollowUp, gap);
            foreach (CountWindow window in history.Windows)
            {
                AddKink(cut - window.From, gap);
                AddKink(cut - window.To, gap);
            }
        }

        kinks.Sort();
    }

    private void AddKink(double lead, double gap)
    {
        if (lead > 0 && lead < gap)
            kinks.Add(lead);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddNodes(double start, double end, double constant)
    {
        double logLength = Math.Log(end - start) + constant;
        for (int node = 0; node < rule.Count; node++)
        {
            // A stretch can be a rounding error wide, and a node on its far end would belong to the next piece, or to
            // none.
            leads.Add(Math.Min(start + (end - start) * rule.Nodes[node], Math.BitDecrement(end)));
            logWeights.Add(logLength + logRuleWeights[node]);
        }
    }
}
