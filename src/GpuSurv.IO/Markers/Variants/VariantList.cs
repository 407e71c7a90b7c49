using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// The names, places and alleles of a file's variants. All but the first wait in a temporary file, so that neither
/// memory nor a second pass over the genotypes is needed to list them.
/// </summary>
internal sealed class VariantList
{
    /// <summary>The doubles that a spool keeps in memory: 128 KiB, since a job may open thousands of files.</summary>
    public const int InMemory = 1 << 14;

    /// <summary>The variants that are written to a spool at one time.</summary>
    public const int Chunk = 256;

    private const int NamedInWarning = 5;

    private readonly Spool spool = new(InMemory);
    private readonly List<int> chunkLengths = [];
    private readonly List<Marker> pending = [];
    private readonly List<int> multiallelic = [];
    private readonly List<string> firstMultiallelic = [];

    public int Count { get; private set; }

    public void Add(Marker marker)
    {
        if (Count == int.MaxValue)
            throw new InputException($"A file may hold at most {Count:N0} variants. Split it by chromosome.");
        if (marker.IsMultiallelic)
            multiallelic.Add(Count);
        if (marker.IsMultiallelic && firstMultiallelic.Count < NamedInWarning)
            firstMultiallelic.Add(
                Wording.Quote(marker.Id == "." ? $"{marker.Chromosome}:{marker.Position}" : marker.Id)
            );
        Count++;
        pending.Add(marker);
        if (pending.Count == Chunk)
            Flush();
    }

    public bool IsMultiallelic(int variant) => multiallelic.BinarySearch(variant) >= 0;

    public string? MultiallelicWarning(string file) =>
        multiallelic.Count == 0
            ? null
            : $"{file} has {Wording.Count(multiallelic.Count, "multiallelic variant")}, which will not be analysed: "
                + string.Join(", ", firstMultiallelic)
                + (multiallelic.Count > NamedInWarning ? " and more" : "")
                + ". To analyse each allele, split such variants first, as with bcftools norm -m-.";

    public IEnumerable<Marker> All()
    {
        long start = 0;
        foreach (int length in chunkLengths)
        {
            byte[] bytes = new byte[length * sizeof(double)];
            spool.Read(start, MemoryMarshal.Cast<byte, double>(bytes.AsSpan()));
            start += length;
            using var reader = new BinaryReader(new MemoryStream(bytes));
            for (int variant = 0; variant < Chunk; variant++)
                yield return Read(reader);
        }

        foreach (Marker marker in pending)
            yield return marker;
    }

    private static Marker Read(BinaryReader reader) =>
        new(reader.ReadString())
        {
            Chromosome = reader.ReadString(),
            Position = reader.Read7BitEncodedInt64(),
            EffectAllele = reader.ReadString(),
            OtherAllele = reader.ReadString(),
        };

    private void Flush()
    {
        var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        foreach (Marker marker in pending)
        {
            writer.Write(marker.Id);
            writer.Write(marker.Chromosome!);
            writer.Write7BitEncodedInt64(marker.Position!.Value);
            writer.Write(marker.EffectAllele!);
            writer.Write(marker.OtherAllele!);
        }

        // The cast drops the bytes after the last whole double, which this makes padding.
        writer.Write(0.0);
        ReadOnlySpan<double> doubles = MemoryMarshal.Cast<byte, double>(bytes.GetBuffer().AsSpan(0, (int)bytes.Length));
        spool.Append(doubles);
        chunkLengths.Add(doubles.Length);
        pending.Clear();
    }
}
