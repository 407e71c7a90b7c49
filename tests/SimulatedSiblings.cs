using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv;

/// <summary>
/// Null genotypes of siblings, who take each allele from one of a parent's two. Subject m·families + f is the m-th
/// child of family f. Families lie in equal groups of neighbours, and with several groups a marker's frequency in each
/// is drawn evenly from 0 to twice the mean.
/// </summary>
/// <param name="families">A multiple of 32 for each group.</param>
/// <param name="children">In each family.</param>
/// <param name="groups">Such as populations or centres.</param>
/// <param name="count">Of markers.</param>
/// <param name="frequency">The mean frequency of the effect allele.</param>
/// <param name="seed">Of the draws.</param>
internal sealed class SimulatedSiblings(int families, int children, int groups, int count, double frequency, int seed)
    : MarkerSet
{
    private const ulong LowBits = 0x5555555555555555;
    private const int FamiliesPerWord = 32;

    // The steps in which SimulatedGenotypes.Bits takes a chance.
    private const int Steps = 4096;

    public override IReadOnlyList<string> Subjects { get; } =
    [.. Enumerable.Range(0, families * children).Select(i => $"s{i}")];

    public override int Count => count;

    public override IEnumerable<Marker> Markers => Enumerable.Range(0, count).Select(j => new Marker($"rs{j}"));

    public override bool IsGenotypes => true;

    internal override long BytesPerMarker => GenotypeBlock.BytesFor(Subjects.Count);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        var block = new GenotypeBlock(Subjects.Count, count, spent);
        for (int j = 0; j < count; j++)
        {
            ulong state = (ulong)seed << 32 | (uint)(first + j);
            Draw(SimulatedGenotypes.Next(ref state), MemoryMarshal.Cast<byte, ulong>(block.Row(j).Span));
        }

        return block;
    }

    private void Draw(ulong state, Span<ulong> calls)
    {
        int words = families / FamiliesPerWord;
        int chance = 0;
        for (int word = 0; word < words; word++)
        {
            if (word % (words / groups) == 0)
            {
                double uniform = (SimulatedGenotypes.Next(ref state) >> 11) / (double)(1L << 53);
                chance = (int)Math.Round(Steps * frequency * (groups == 1 ? 1 : 2 * uniform));
            }

            ulong mothers = SimulatedGenotypes.Bits(ref state, chance);
            ulong fathers = SimulatedGenotypes.Bits(ref state, chance);
            for (int child = 0; child < children; child++)
            {
                ulong coins = SimulatedGenotypes.Next(ref state);
                ulong a = Passed(mothers, coins);
                ulong b = Passed(fathers, coins >> 1);
                calls[child * words + word] = (~(a | b) & LowBits) | (~(a & b) & LowBits) << 1;
            }
        }
    }

    private static ulong Passed(ulong pairs, ulong coins) => ((pairs & coins) | (pairs >> 1 & ~coins)) & LowBits;
}
