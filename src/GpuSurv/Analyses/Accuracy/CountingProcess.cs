namespace GpuSurv;

/// <summary>A stretch (From, To] in which a subject is at risk, before its event or after.</summary>
internal readonly record struct Spell(int Subject, double From, double To, bool IsAfterEvent = false);

/// <summary>
/// Occurrences, such as visits, and the spells at risk of them. Time is cut into bins within which the risk set does
/// not change. A constant baseline is the case of one bin, in which a spell counts by its length.
/// </summary>
internal sealed class CountingProcess
{
    private readonly bool constant;
    private readonly double[] times = [];

    // Occurrences by rising time: each one's subject and place among the distinct times. Then each distinct time's bin.
    private readonly int[] subjects = [];
    private readonly int[] places = [];
    private readonly int[] bins = [];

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
        double[] all = new double[Counts.Sum()];
        Array.Sort(edges);
        BinCount = edges.Length - 1;
        FirstBins = Array.ConvertAll(spells, spell => Array.BinarySearch(edges, spell.From));
        EndBins = Array.ConvertAll(spells, spell => Array.BinarySearch(edges, spell.To));
        subjects = new int[all.Length];
        places = new int[all.Length];
        bins = new int[all.Length];
        for (int i = 0, next = 0; i < occurrences.Length; next += Counts[i++])
        {
            occurrences[i].CopyTo(all, next);
            subjects.AsSpan(next, Counts[i]).Fill(i);
        }

        Array.Sort(all, subjects);
        int distinct = 0;
        for (int k = 0, bin = 0; k < all.Length; k++)
        {
            while (all[k] > edges[bin + 1])
                bin++;
            if (distinct == 0 || all[k] != all[distinct - 1])
            {
                all[distinct] = all[k];
                bins[distinct++] = bin;
            }
            places[k] = distinct - 1;
        }

        times = all[..distinct];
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

    public double[] OccurrencesByBin(double[] frequencies)
    {
        double[] totals = new double[BinCount];
        for (int i = 0; constant && i < Counts.Length; i++)
            totals[0] += frequencies[i] * Counts[i];
        for (int k = 0; k < subjects.Length; k++)
            totals[bins[places[k]]] += frequencies[subjects[k]];
        return totals;
    }

    /// <summary>Breslow's estimate of the baseline, given the sum of the risks in each bin.</summary>
    public (double Rate, double[] Times, double[] Jumps) Baseline(double[] frequencies, Func<int, double> atRisk)
    {
        double[] jumps = new double[times.Length];
        for (int k = 0; k < subjects.Length; k++)
            jumps[places[k]] += frequencies[subjects[k]] > 0 ? frequencies[subjects[k]] / atRisk(bins[places[k]]) : 0;
        return (
            constant && OccurrencesByBin(frequencies)[0] is > 0 and var total ? total / atRisk(0) : 0,
            times,
            jumps
        );
    }
}
