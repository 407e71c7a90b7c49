namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// One block's <see cref="MarkerRecord"/>s for all outcomes, as a checkpoint keeps them. They begin with a cell for
/// each outcome, which says where its records start, and is zero if it has none.
/// </summary>
internal readonly record struct BlockRecords(double[] Cells, int Markers)
{
    private static int RecordLength => MarkerRecord.Length(effects: 1);

    /// <summary>With room for the outcomes that are marked.</summary>
    public static BlockRecords For(int markers, bool[] areLive)
    {
        double[] cells = new double[areLive.Length + areLive.Count(isLive => isLive) * markers * RecordLength];
        int next = areLive.Length;
        foreach (int outcome in Enumerable.Range(0, areLive.Length).Where(outcome => areLive[outcome]))
        {
            cells[outcome] = next;
            next += markers * RecordLength;
        }

        return new(cells, markers);
    }

    public static long BytesFor(int markers, int outcomes) => (long)sizeof(double) * markers * outcomes * RecordLength;

    public bool Has(int outcome) => Cells[outcome] > 0;

    public Span<double> Of(int outcome) => Cells.AsSpan((int)Cells[outcome], Markers * RecordLength);

    /// <summary>Takes one marker's record from a place among others.</summary>
    public void Set(int outcome, int marker, double[] records, int place) =>
        records.AsSpan(place * RecordLength, RecordLength).CopyTo(Of(outcome)[(marker * RecordLength)..]);

    public void Withdraw(int outcome) => Cells[outcome] = 0;
}
