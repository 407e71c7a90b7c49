using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Reads the subjects' cells of a VCF file's lines.</summary>
internal sealed class VcfDecoder(
    VcfTexts texts,
    PlaceList<VcfRecord> records,
    int firstVariant,
    IReadOnlyList<string> ids
) : IVariantDecoder
{
    private readonly VcfText text = texts.Borrow(records[firstVariant].Address);

    // Where the block is of hard calls, they pass through here.
    private DosageBlock? calls;

    public void Decode(int variant, MarkerBlock block, int row)
    {
        VcfRecord record = records[variant];
        byte[] buffer = ArrayPool<byte>.Shared.Rent(record.Length + 1);
        text.MoveTo(record.Address);
        text.ReadExactly(buffer, 0, record.Length);

        // With this, the last cell ends as the others do.
        buffer[record.Length] = (byte)'\t';
        ReadOnlySpan<byte> cells = buffer.AsSpan(0, record.Length + 1);
        if (block is DosageBlock dosages)
        {
            Parse(cells, record.Format, dosages, row);
        }
        else
        {
            calls ??= new(ids.Count, 1);
            Parse(cells, record.Format, calls, 0);
            if (!calls.IsHardCalls(0))
                throw new InvalidDataException("it has a heterozygous call of more than two alleles. Give DS for it.");
            calls.Pack(0, ((GenotypeBlock)block).Row(row).Span);
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    public void Dispose() => texts.Return(text);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Parse(ReadOnlySpan<byte> cells, VcfFormat format, DosageBlock block, int marker)
    {
        block.Steps[marker] = VcfCells.Steps;
        Span<ushort> row = block.Row(marker);
        var reader = new VcfCells(cells, format);
        for (int subject = 0; subject < row.Length; subject++)
        {
            int start = reader.Position;
            if (reader.Read(out row[subject]) is { } fault)
                throw Fault(subject, cells[start..], fault);
        }
    }

    private InvalidDataException Fault(int subject, ReadOnlySpan<byte> rest, string fault)
    {
        string cell = Encoding.UTF8.GetString(rest[..rest.IndexOf((byte)'\t')]);
        return new($"the subject {Wording.Quote(ids[subject])} has {Wording.Quote(cell)}, {fault}.");
    }
}
