namespace GpuSurv.Analyses.Accuracy;

/// <summary>A stretch (From, To] in which a subject is at risk, before its event or after.</summary>
internal readonly record struct Spell(int Subject, double From, double To, bool IsAfterEvent = false);

/// <summary>
/// Occurrences, such as visits, and the spells at risk of them. Time is cut into bins within which the risk set does
/// not change. A constant baseline is the case of one bin, in which a spell counts by its length.
/// </summary>
internal sealed class CountingProcess
{
    private readonly bool constant;

    // The distinct times of the occurrences, rising, and the bin of each.
    private readonly double[] times = [];
    private readonly int[] bins = [];

    // By occurrence, in order of time: its subject, and its place among the distinct times.
    private readonly int[] subjects = [];
    private readonly int[] places = [];

    /// <param name="occurrences">Each subject's times, all within its spells.</param>
    /// <param name="spells">The spells.</param>
    /// <param name="constant">Whether the baseline is a constant rate.</param>
    public CountingProcess(double[][] occurrences, Spell[] spells, bool constant)
    {
        Spells = spells;
        this.constant = constant;
        Counts = Array.ConvertAll(occurrences, own => own.Length);
        if (constant)
        {
            BinCount = 1;
            FirstBins = new int[spells.Length];
            EndBins = Array.ConvertAll(spells, _ => 1);
            return;
        }

        double[] edges = [.. spells.Select(spell => spell.From).Concat(spells.Select(spell => spell.To)).Distinct()];
        Array.Sort(edges);
        BinCount = edges.Length - 1;
        FirstBins = Array.ConvertAll(spells, spell => Array.BinarySearch(edges, spell.From));
        EndBins = Array.ConvertAll(spells, spell => Array.BinarySearch(edges, spell.To));
        (double[] sorted, subjects) = InOrderOfTime(occurrences);
        (times, places) = Distinct(sorted);
        bins = BinsOf(times, edges);
    }

    public Spell[] Spells { get; }

    /// <summary>Each subject's number of occurrences.</summary>
    public int[] Counts { get; }

    public int BinCount { get; }

    /// <summary>By spell.</summary>
    public int[] FirstBins { get; }

    /// <summary>By spell: the bin after its last.</summary>
    public int[] EndBins { get; }

    public double Exposure(int spell) => constant ? Spells[spell].To - Spells[spell].From : 1;

    public double[] OccurrencesByBin(double[] weights)
    {
        double[] totals = new double[BinCount];
        if (constant)
        {
            for (int subject = 0; subject < Counts.Length; subject++)
                totals[0] += weights[subject] * Counts[subject];
        }

        for (int k = 0; k < subjects.Length; k++)
            totals[bins[places[k]]] += weights[subjects[k]];
        return totals;
    }

    /// <summary>Breslow's estimate of the baseline, given the sum of the risks in each bin.</summary>
    public (double Rate, double[] Times, double[] Jumps) Baseline(double[] weights, Func<int, double> atRisk)
    {
        if (constant)
        {
            double total = OccurrencesByBin(weights)[0];
            return (total > 0 ? total / atRisk(0) : 0, [], []);
        }

        double[] jumps = new double[times.Length];
        for (int k = 0; k < subjects.Length; k++)
        {
            double weight = weights[subjects[k]];
            if (weight > 0)
                jumps[places[k]] += weight / atRisk(bins[places[k]]);
        }

        return (0, times, jumps);
    }

    private static (double[] Times, int[] Subjects) InOrderOfTime(double[][] occurrences)
    {
        double[] all = new double[occurrences.Sum(own => own.Length)];
        int[] owners = new int[all.Length];
        int next = 0;
        foreach ((int subject, double[] own) in occurrences.Index())
        {
            own.CopyTo(all, next);
            owners.AsSpan(next, own.Length).Fill(subject);
            next += own.Length;
        }

        Array.Sort(all, owners);
        return (all, owners);
    }

    private static (double[] Times, int[] Places) Distinct(double[] sorted)
    {
        List<double> distinct = new(sorted.Length);
        int[] placeOf = new int[sorted.Length];
        for (int k = 0; k < sorted.Length; k++)
        {
            if (k == 0 || sorted[k] != sorted[k - 1])
                distinct.Add(sorted[k]);
            placeOf[k] = distinct.Count - 1;
        }

        return ([.. distinct], placeOf);
    }

    private static int[] BinsOf(double[] rising, double[] edges)
    {
        int[] binOf = new int[rising.Length];
        int bin = 0;
        for (int k = 0; k < rising.Length; k++)
        {
            while (rising[k] > edges[bin + 1])
                bin++;
            binOf[k] = bin;
        }

        return binOf;
    }
}
