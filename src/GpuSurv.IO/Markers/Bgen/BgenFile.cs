using System.Text;

namespace GpuSurv.IO;

/// <summary>A BGEN file of version 1.2 or 1.3, which have layout 2. The effect allele is the second.</summary>
internal sealed class BgenFile : VariantFile
{
    // No allele is nearly so long, so a greater length is damage.
    private const int LongestAllele = 1 << 24;

    private readonly PlaceList<BgenRecord> records = new();
    private readonly BgenCompression compression;

    public BgenFile(StampedFile file, MarkerFileOptions options, CancellationToken cancellation)
        : this(file, BgenHeader.Read(file), options, cancellation) { }

    private BgenFile(StampedFile file, BgenHeader header, MarkerFileOptions options, CancellationToken cancellation)
        : base(file, SampleList.Of(file, header.Subjects, header.Ids, options))
    {
        compression = header.Compression;
        using var window = new FileWindow(file) { Position = header.FirstVariant };
        while (Count < header.Variants)
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                Marker marker = ReadMarker(window);
                records.Add(PassRecord(window));
                Variants.Add(marker);
            }
            catch (EndOfStreamException)
            {
                throw file.CutOff($"or damaged at variant {Count + 1:N0} of {header.Variants:N0}");
            }
        }

        if (window.Position != file.Length)
            throw file.Damaged($"it does not end after the {Wording.Count(Count, "variant")} that its header counts");
    }

    protected override bool HasDosages => true;

    protected override IVariantDecoder OpenDecoder(int firstVariant) => new BgenDecoder(Source, records, compression);

    private static string Text(FileWindow window, long length) => Encoding.UTF8.GetString(window.Take(length));

    private Marker ReadMarker(FileWindow window)
    {
        string id = Text(window, window.UInt16());
        string rsid = Text(window, window.UInt16());
        string chromosome = Text(window, window.UInt16());
        uint position = window.UInt32();
        string[] alleles = new string[window.UInt16()];
        for (int k = 0; k < alleles.Length; k++)
        {
            uint length = window.UInt32();
            alleles[k] =
                length <= LongestAllele
                    ? Text(window, length)
                    : throw Source.Damaged($"variant {Count + 1:N0} has an allele of {length:N0} bytes");
        }

        if (alleles.Length == 0)
            throw Source.Damaged($"variant {Count + 1:N0} has no alleles");
        return new(Array.Find([rsid, id], name => name is not ("" or ".")) ?? ".")
        {
            Chromosome = chromosome,
            Position = position,
            EffectAllele = alleles.Length > 1 ? string.Join(',', alleles[1..]) : ".",
            OtherAllele = alleles[0],
        };
    }

    /// <summary>Notes where the probabilities are, and moves past them.</summary>
    private BgenRecord PassRecord(FileWindow window)
    {
        long stored = window.UInt32();
        long end = window.Position + stored;
        long expanded = compression == BgenCompression.None ? stored : window.UInt32();
        if (end > Source.Length)
            throw new EndOfStreamException();
        if (end < window.Position || Math.Max(stored, expanded) > Array.MaxLength)
            throw Source.Damaged($"variant {Count + 1:N0} has an impossible length");
        var record = new BgenRecord(window.Position, (int)(end - window.Position), (int)expanded);
        window.Position = end;
        return record;
    }
}

/// <summary>Where a variant's probabilities lie, and their bytes before and after decompression.</summary>
internal readonly record struct BgenRecord(long Offset, int Length, int ExpandedLength);
