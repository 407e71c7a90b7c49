using GpuSurv.Data.Cohorts;

namespace GpuSurv.IO;

/// <summary>
/// The columns of a table of kinships. PLINK 2 writes #FID1 IID1 FID2 IID2 … KINSHIP, where the families may be absent
/// and older versions have ID1 and ID2. KING writes FID1 ID1 FID2 ID2 N_SNP … Kinship for pairs from two families, and
/// FID ID1 ID2 N_SNP … Kinship for those within one.
/// </summary>
internal sealed class KinshipTable
{
    // From so many markers, a kinship has a standard error of about 0.02, and strangers pass for cousins.
    private const int FewMarkers = 1000;

    private readonly string[] header;
    private readonly (int Family, int Member) first;
    private readonly (int Family, int Member) second;
    private readonly int kinship;
    private readonly int markers;

    // The most that any pair was estimated from; 0 if the table does not say.
    private double mostMarkers;

    private KinshipTable(PairLines lines)
    {
        if (!lines.Next())
            throw new InputException($"{lines.Name} is empty. A table of kinships has at least its header.");
        header = Array.ConvertAll(lines.Words, word => word.TrimStart('#').ToUpperInvariant());
        first = (Find("FID1", "FID"), Find("IID1", "ID1"));
        second = (Find("FID2", "FID"), Find("IID2", "ID2"));
        kinship = Find("KINSHIP");
        markers = Find("NSNP", "N_SNP");
        if (first.Member < 0 || second.Member < 0 || kinship < 0 || (first.Family < 0) != (second.Family < 0))
        {
            throw lines.Fault(
                "is not the header of a table of kinships, which names IID1, IID2 and KINSHIP, and FID1 and FID2 or "
                    + "neither, with blanks between. Give PLINK 2's or KING's .kin0, or a file that ends in .grm.sp."
            );
        }
    }

    /// <summary>Whether KING wrote it, and so put the pairs within families into a file of their own.</summary>
    public bool IsKings => Find("N_SNP") >= 0 && first.Family >= 0;

    /// <summary>Adds a file's pairs.</summary>
    public static KinshipTable Read(string path, KinshipsBuilder builder, CancellationToken cancellation)
    {
        using var lines = new PairLines(path, cancellation);
        var table = new KinshipTable(lines);
        if (builder.Subjects > 0 && !table.IsKings)
            throw lines.Fault(
                "is not KING's header, though the file of the same name beside it has one. Move it away."
            );
        while (lines.Next())
            table.Add(lines, builder);
        lines.WarnIfUnended(builder);
        if (table.mostMarkers is > 0 and < FewMarkers)
        {
            builder.Warnings.Add(
                $"The kinships in {lines.Name} rest on at most {table.mostMarkers} markers, so they are mostly noise. "
                    + "Estimate them from thousands of common markers across the genome."
            );
        }

        return table;
    }

    private int Find(params string[] names) => Array.FindIndex(header, name => Array.IndexOf(names, name) >= 0);

    private void Add(PairLines lines, KinshipsBuilder builder)
    {
        lines.RequireWords(header.Length);
        string[] words = lines.Words;

        // Parts that were joined may each have kept their header.
        if (words[kinship].Equals(header[kinship], StringComparison.OrdinalIgnoreCase))
            return;
        double value = lines.Number(kinship);
        if (value > KinshipsBuilder.LargestKinship)
            throw lines.Fault($"has {KinshipsBuilder.NoKinship(value)}");
        if (markers >= 0 && mostMarkers < FewMarkers)
            mostMarkers = Math.Max(mostMarkers, lines.Number(markers));
        int Subject((int Family, int Member) at) =>
            builder.Subject(at.Family < 0 ? null : words[at.Family], words[at.Member]);
        builder.Add(Subject(first), Subject(second), value);
        lines.RequireRoom((long)builder.Pairs + builder.Subjects);
    }
}
