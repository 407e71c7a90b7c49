using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv;

/// <summary>
/// Independent genotypes in Hardy-Weinberg proportions, made as they are read. Frequencies are rounded to a multiple of
/// 1/4096.
/// </summary>
internal sealed class SimulatedGenotypes(
    int subjects,
    int count,
    int seed,
    double rarest = 0.05,
    double commonest = 0.5,
    double missing = 0
) : MarkerSet
{
    private const ulong LowBits = 0x5555555555555555;

    public override IReadOnlyList<string> Subjects { get; } = [.. Enumerable.Range(0, subjects).Select(i => $"s{i}")];

    public override int Count => count;

    public override IEnumerable<Marker> Markers =>
        Enumerable
            .Range(0, count)
            .Select(j => new Marker($"rs{j}")
            {
                Chromosome = $"{1 + 22L * j / count}",
                Position = 100L * (j + 1),
                EffectAllele = "A",
                OtherAllele = "G",
            });

    public override bool IsGenotypes => true;

    internal override long BytesPerMarker => GenotypeBlock.BytesFor(subjects);

    /// <summary>NaN where missing.</summary>
    public double[] Column(int marker)
    {
        byte[] calls = ((GenotypeBlock)Read(marker, 1, null)).Row(0).ToArray();
        return
        [
            .. Enumerable
                .Range(0, subjects)
                .Select(i =>
                    (calls[i / 4] >> (i % 4 * 2) & 3) switch
                    {
                        0 => 2,
                        2 => 1,
                        3 => 0,
                        _ => double.NaN,
                    }
                ),
        ];
    }

    /// <summary>Writes PLINK's three files, and returns the name of the .bed.</summary>
    public string Write(string prefix)
    {
        File.WriteAllLines($"{prefix}.fam", Subjects.Select(id => $"{id} {id} 0 0 0 -9"));
        File.WriteAllLines(
            $"{prefix}.bim",
            Markers.Select(m => $"{m.Chromosome}\t{m.Id}\t0\t{m.Position}\t{m.EffectAllele}\t{m.OtherAllele}")
        );
        using FileStream bed = File.Create($"{prefix}.bed", 1 << 20);
        bed.Write([0x6C, 0x1B, 1]);
        GenotypeBlock? block = null;
        for (int index = 0; index < Blocks; index++)
        {
            block = (GenotypeBlock)ReadBlock(index, block);
            for (int j = 0; j < block.Count; j++)
                bed.Write(block.Row(j).Span);
        }

        return bed.Name;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        var block = new GenotypeBlock(subjects, count, spent);
        ulong[] words = new ulong[(subjects + 31) / 32];
        for (int j = 0; j < count; j++)
        {
            ulong state = (ulong)seed << 32 | (uint)(first + j);
            state = Next(ref state);
            int frequency =
                    (int)Math.Round(4096 * (rarest + (commonest - rarest) * (Next(ref state) >> 11) / (1L << 53))),
                gaps = (int)Math.Round(4096 * missing);
            for (int word = 0; word < words.Length; word++)
            {
                ulong alleles = Bits(ref state, frequency),
                    a = alleles & LowBits,
                    b = alleles >> 1 & LowBits,
                    gap = gaps == 0 ? 0 : Bits(ref state, gaps) & LowBits;
                words[word] = (~(a | b) & LowBits) | gap | (~(a & b) & ~gap & LowBits) << 1;
            }

            words[^1] &= ulong.MaxValue >> (2 * (32 * words.Length - subjects));
            MemoryMarshal.AsBytes(words.AsSpan())[..(int)BytesPerMarker].CopyTo(block.Row(j).Span);
        }

        return block;
    }

    /// <summary>
    /// Each bit is set with a chance of so many in 4096: every binary digit of the chance ors or ands in a fair bit.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Bits(ref ulong state, int chance)
    {
        ulong bits = 0;
        for (int digit = 0; digit < 12; digit++)
            bits = (chance >> digit & 1) != 0 ? bits | Next(ref state) : bits & Next(ref state);
        return bits;
    }

    /// <summary>SplitMix64.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Next(ref ulong state)
    {
        ulong z = state += 0x9E3779B97F4A7C15;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
        z = (z ^ z >> 27) * 0x94D049BB133111EB;
        return z ^ z >> 31;
    }
}
