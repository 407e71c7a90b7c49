using System.Numerics;
using System.Runtime.Intrinsics;

namespace GpuSurv.Kernels;

/// <summary>Picks out 16-bit cells by their values, with a bit for each cell.</summary>
internal static unsafe class CellBits
{
    public const int WordCells = 64;

    /// <summary>
    /// A word's cells are listed this many at a time, even if there are fewer, which spares branches.
    /// </summary>
    public const int ListStep = 4;

    /// <summary>A bit for each of a word's cells that has a value.</summary>
    [MethodImpl(AggressiveInlining)]
    public static ulong Matches(ushort* cells, ushort value)
    {
        ulong lower = Vector512.Equals(Vector512.Load(cells), Vector512.Create(value)).ExtractMostSignificantBits();
        cells += Vector512<ushort>.Count;
        ulong upper = Vector512.Equals(Vector512.Load(cells), Vector512.Create(value)).ExtractMostSignificantBits();
        return lower | upper << Vector512<ushort>.Count;
    }

    /// <summary>Lists the places of the set bits, and counts them. It overwrites a step beyond the last.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int List(ulong* bits, int words, int* list)
    {
        int count = 0;
        for (int word = 0; word < words; word++)
        {
            ulong rest = bits[word];
            int first = word * WordCells;
            int* next = list + count;
            count += BitOperations.PopCount(rest);
            do
            {
                next[0] = first + TakeLowest(ref rest);
                next[1] = first + TakeLowest(ref rest);
                next[2] = first + TakeLowest(ref rest);
                next[3] = first + TakeLowest(ref rest);
                next += ListStep;
            } while (rest != 0);
        }

        return count;
    }

    [MethodImpl(AggressiveInlining)]
    private static int TakeLowest(ref ulong bits)
    {
        int place = BitOperations.TrailingZeroCount(bits);
        bits &= bits - 1;
        return place;
    }
}
