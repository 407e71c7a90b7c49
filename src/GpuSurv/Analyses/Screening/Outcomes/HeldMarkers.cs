using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// The markers that wait for some outcome's exact test. Each is kept once, and in a temporary file if there are many,
/// so that the genotypes need not be read again and the outcomes can take turns in memory.
/// </summary>
internal sealed class HeldMarkers(MarkerSet markers)
{
    private const int DoublesInMemory = 8 << 20;

    // The bytes of a block that is put together from them.
    private const long BlockBudget = 32L << 20;

    private readonly Spool rows = new(DoublesInMemory);
    private readonly List<Entry> entries = [];
    private double[] buffer = [];

    private enum Form
    {
        Calls,
        Dosages,
        Values,
    }

    public long Bytes => rows.Length * sizeof(double);

    /// <summary>Keeps a marker, and gives its number among those held.</summary>
    public int Add(MarkerBlock block, int marker)
    {
        Span<byte> row = RowOf(block, marker);
        if (buffer.Length != DoublesFor(row.Length))
            buffer = new double[DoublesFor(row.Length)];
        row.CopyTo(MemoryMarshal.AsBytes(buffer.AsSpan()));
        int steps = (block as DosageBlock)?.Steps[marker] ?? 0;
        var shape = new Shape(FormOf(block), block.Traits.IsImputed, buffer.Length);
        entries.Add(new(shape, rows.Length, steps, block.Traits.KindOf(marker)));
        rows.Append(buffer);
        return entries.Count - 1;
    }

    /// <summary>
    /// Some of the markers in the same order, in blocks of the kinds that they came from. A block is valid until the
    /// next. Several threads may do this at once.
    /// </summary>
    public IEnumerable<MarkerBlock> Blocks(IReadOnlyList<int> numbers)
    {
        MarkerBlock? block = null;
        for (int first = 0; first < numbers.Count; first += block.Count)
        {
            Shape shape = entries[numbers[first]].Shape;
            int most = (int)Math.Clamp(BlockBudget / sizeof(double) / shape.Doubles, 1, markers.BlockSize);
            IEnumerable<Entry> next = numbers.Skip(first).Take(most).Select(number => entries[number]);
            block = Build([.. next.TakeWhile(entry => entry.Shape == shape)], block);
            yield return block;
        }
    }

    public void Clear()
    {
        entries.Clear();
        rows.Clear();
    }

    private static int DoublesFor(int bytes) => (bytes + sizeof(double) - 1) / sizeof(double);

    private static Form FormOf(MarkerBlock block) =>
        block switch
        {
            GenotypeBlock => Form.Calls,
            DosageBlock => Form.Dosages,
            _ => Form.Values,
        };

    private static Span<byte> RowOf(MarkerBlock block, int marker) =>
        block switch
        {
            GenotypeBlock calls => calls.Row(marker).Span,
            DosageBlock dosages => MemoryMarshal.AsBytes(dosages.Row(marker)),
            _ => MemoryMarshal.AsBytes(((ValueBlock)block).Row(marker)),
        };

    private MarkerBlock Build(Entry[] some, MarkerBlock? spent)
    {
        int subjects = markers.Subjects.Count;
        Shape shape = some[0].Shape;
        MarkerBlock block = shape.Form switch
        {
            Form.Calls => new GenotypeBlock(subjects, some.Length, spent),
            Form.Dosages => new DosageBlock(subjects, some.Length, spent),
            _ => new ValueBlock(Array.ConvertAll(some, _ => new double[subjects])),
        };
        double[] saved = new double[shape.Doubles];
        foreach ((int place, Entry entry) in some.Index())
        {
            rows.Read(entry.Start, saved);
            Span<byte> row = RowOf(block, place);
            MemoryMarshal.AsBytes(saved.AsSpan())[..row.Length].CopyTo(row);
            if (block is DosageBlock dosages)
                dosages.Steps[place] = entry.Steps;
        }

        MarkerKind[] kinds = Array.ConvertAll(some, entry => entry.Kind);
        bool areDiploid = Array.TrueForAll(kinds, kind => kind == MarkerKind.Diploid);
        block.Traits = new(areDiploid ? null : kinds, markers.Sexes, shape.IsImputed);
        return block;
    }

    /// <summary>What the markers of one block share.</summary>
    private readonly record struct Shape(Form Form, bool IsImputed, int Doubles);

    private readonly record struct Entry(Shape Shape, long Start, int Steps, MarkerKind Kind);
}
