using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// PLINK's allele counts as text: a .raw file has a row a subject, and a .traw file a row a marker. Each opens with six
/// columns that describe the row. Whole counts are packed, and so are analysed just as a .bed file's are. PLINK 2 may
/// also write dosages.
/// </summary>
internal sealed class PlinkExport : MarkerSet
{
    private const int Family = 0;
    private const int Member = 1;
    private const int Chromosome = 0;
    private const int Variant = 1;
    private const int Position = 3;
    private const int Counted = 4;
    private const int Other = 5;

    private static readonly string[] RawHeader = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];
    private static readonly string[] TrawHeader = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"];

    private readonly MarkerTiles tiles;
    private readonly List<Marker> markers = [];
    private readonly List<string> subjects = [];
    private readonly List<string> families = [];
    private readonly string name;
    private bool hasDosages;

    public PlinkExport(MarkerRows rows, IReadOnlyList<string> cohortIds, MarkerLayout? layout, int tileCells)
    {
        name = rows.Name;
        bool markerRows = Opens(rows, TrawHeader);
        if (layout is not null && markerRows != (layout == MarkerLayout.MarkerRows))
        {
            throw new InputException(
                $"{name} is PLINK's export with a row a {(markerRows ? "marker" : "subject")}. Leave out the layout."
            );
        }
        int[] columns = [.. Enumerable.Range(0, rows.Names.Count).Skip(RawHeader.Length)];
        var joinedIds = new JoinedIds(name, cohortIds);
        foreach (string header in columns.Select(k => rows.Names[k]))
        {
            if (header.Length == 0)
                throw new InputException($"{name} has a column with no name. Name the column, or remove it.");
            if (markerRows)
                AddSubject(joinedIds.Split(header));
            else
                markers.Add(ColumnMarker(header));
        }

        tiles = new(markerRows, columns.Length, tileCells);
        while (rows.Read())
        {
            if (markerRows)
                markers.Add(RowMarker(rows));
            else
                AddSubject((rows.Text(Family), rows.Text(Member)));
            tiles.Add(Counts(rows, columns));
        }

        tiles.Flush();
        if (markers.Count == 0 || subjects.Count == 0)
            throw new InputException($"{name} has no {(markers.Count == 0 ? "markers" : "subjects")}.");
    }

    public override IReadOnlyList<string> Subjects => subjects;

    public override int Count => markers.Count;

    public override IEnumerable<Marker> Markers => markers;

    public override bool IsGenotypes => true;

    internal override bool IsPacked => !hasDosages;

    internal override IReadOnlyList<string> Families => families;

    /// <summary>PAT, MAT, SEX and PHENOTYPE. That version refused a .traw file, and so saved no work on one.</summary>
    internal override int MistakenMarkers => 4;

    internal override string SubjectSource => name;

    /// <summary>Whether a table has one of the two headers, whatever its file is called.</summary>
    public static bool Recognises(MarkerRows rows) => Opens(rows, RawHeader) || Opens(rows, TrawHeader);

    /// <summary>Whether a column of that name holds text that may look like a number.</summary>
    public static bool IsLabel(string column) => RawHeader.Contains(column) || TrawHeader.Contains(column);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        double[][] columns = tiles.Read(first, count);
        if (hasDosages)
            return new ValueBlock(columns);
        var block = new GenotypeBlock(subjects.Count, count, spent);
        for (int marker = 0; marker < count; marker++)
            Pack(columns[marker], block.Row(marker).Span);
        return block;
    }

    private static bool Opens(MarkerRows rows, string[] header) => rows.Names.Take(header.Length).SequenceEqual(header);

    /// <summary>Two bits a call, as in a .bed file.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(double[] copies, Span<byte> calls)
    {
        const int Missing = 0b01;
        ReadOnlySpan<int> codes = [0b11, 0b10, 0b00];
        calls.Clear();
        for (int i = 0; i < copies.Length; i++)
            calls[i / 4] |= (byte)((double.IsNaN(copies[i]) ? Missing : codes[(int)copies[i]]) << (2 * (i % 4)));
    }

    private static Marker RowMarker(MarkerRows rows) =>
        new(rows.Text(Variant))
        {
            Chromosome = rows.Text(Chromosome),
            Position = BedFile.ParsePosition(rows.Text(Position))
                ?? throw rows.Fault(Position, "is not a whole number"),
            EffectAllele = rows.Text(Counted),
            OtherAllele = rows.Text(Other),
        };

    /// <summary>
    /// A column is headed rs1_A if it counts A, or rs1_A(/G) if the other allele was asked for. An id may hold
    /// underscores too.
    /// </summary>
    private Marker ColumnMarker(string header)
    {
        int bracket = header.EndsWith(')') ? header.LastIndexOf("(/", StringComparison.Ordinal) : -1;
        (string counted, string? other) = bracket < 0 ? (header, null) : (header[..bracket], header[(bracket + 2)..^1]);
        int joint = counted.LastIndexOf('_');
        if (joint <= 0 || joint == counted.Length - 1)
            return new(header);
        if (counted[(joint + 1)..] == "HET")
        {
            throw new InputException(
                $"{name}: the column {Wording.Quote(header)} marks heterozygotes, and is no count of an allele. "
                    + "Export with A in place of AD."
            );
        }

        return new(counted[..joint]) { EffectAllele = counted[(joint + 1)..], OtherAllele = other };
    }

    private void AddSubject((string Family, string Member) ids)
    {
        families.Add(ids.Family);
        subjects.Add(ids.Member);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Counts(MarkerRows rows, int[] columns)
    {
        double[] counts = rows.Numbers(columns);
        for (int k = 0; k < counts.Length; k++)
        {
            if (counts[k] is < 0 or > 2)
                throw rows.Fault(columns[k], "is not a count of an allele, from 0 to 2. Write NA for a missing call");
            hasDosages |= counts[k] is not (0 or 1 or 2 or double.NaN);
        }

        return counts;
    }
}
