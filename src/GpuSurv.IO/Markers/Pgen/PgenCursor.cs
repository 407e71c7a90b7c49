using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv.IO;

/// <summary>Reads the parts of a .pgen record in turn, and never past its end.</summary>
internal ref struct PgenCursor(ReadOnlySpan<byte> record)
{
    // A list of subjects gives every 64th in full, and the steps to those between.
    private const int GroupSubjects = 64;

    private ReadOnlySpan<byte> rest = record;

    public readonly bool IsAtEnd => rest.IsEmpty;

    public static InvalidDataException Damaged(string cause) =>
        new($"its record is damaged, since {cause}. Copy or write the file again.");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountBits(ReadOnlySpan<byte> bits)
    {
        int count = 0;
        foreach (ulong word in MemoryMarshal.Cast<byte, ulong>(bits))
            count += BitOperations.PopCount(word);
        foreach (byte last in bits[(bits.Length & -sizeof(ulong))..])
            count += BitOperations.PopCount(last);
        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Take(long count)
    {
        if (count > rest.Length)
            throw Damaged("it is shorter than its contents");
        ReadOnlySpan<byte> taken = rest[..(int)count];
        rest = rest[(int)count..];
        return taken;
    }

    /// <summary>An array of bits, whose last byte is filled up with zeros.</summary>
    public ReadOnlySpan<byte> Bits(int count)
    {
        ReadOnlySpan<byte> bits = Take((count + 7L) / 8);
        return count % 8 == 0 || bits[^1] >> (count % 8) == 0 ? bits : throw Damaged("it flags too many subjects");
    }

    public ReadOnlySpan<ushort> Cells(int count) =>
        MemoryMarshal.Cast<byte, ushort>(Take((long)count * sizeof(ushort)));

    /// <summary>Little-endian, in one to four bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint Number(int bytes)
    {
        ReadOnlySpan<byte> digits = Take(bytes);
        uint number = 0;
        for (int k = 0; k < digits.Length; k++)
            number |= (uint)digits[k] << (8 * k);
        return number;
    }

    /// <summary>Reads a difference list.</summary>
    /// <param name="room">A cell for each subject of the file.</param>
    /// <param name="hasCalls">Whether the list gives a call for each of its subjects.</param>
    /// <param name="calls">Those, at two bits each.</param>
    /// <returns>The list's subjects, which ascend.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<int> List(Span<int> room, bool hasCalls, out ReadOnlySpan<byte> calls)
    {
        long count = VariableNumber();
        if (count > room.Length)
            throw Damaged("a list is longer than the number of subjects");

        // PLINK 2 sizes an id to hold the number of subjects itself, so 256 subjects take two bytes.
        int idBytes = BitOperations.Log2((uint)room.Length) / 8 + 1;
        long groups = (count + GroupSubjects - 1) / GroupSubjects;
        var firsts = new PgenCursor(Take(groups * idBytes));

        // The groups' sizes serve only those who search the list.
        Take(Math.Max(0, groups - 1));
        calls = Take(hasCalls ? (count + 3) / 4 : 0);
        Span<int> listed = room[..(int)count];
        long last = -1;
        for (int start = 0; start < listed.Length; start += GroupSubjects)
        {
            long first = firsts.Number(idBytes);
            bool ascends = first > last;
            last = ReadGroup(first, listed.Slice(start, Math.Min(GroupSubjects, listed.Length - start)));
            if (!ascends || last >= room.Length)
                throw Damaged("a list of subjects is out of order or out of range");
        }

        return listed;
    }

    /// <summary>Adds up the steps from a group's first subject, and gives the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long ReadGroup(long subject, Span<int> group)
    {
        group[0] = (int)subject;
        ReadOnlySpan<byte> steps = rest;
        int used = 0;
        for (int k = 1; k < group.Length; k++)
        {
            // Nearly all the steps of a long list take one byte.
            if ((uint)used < (uint)steps.Length && (sbyte)steps[used] > 0)
            {
                subject += steps[used++];
            }
            else
            {
                var longer = new PgenCursor(steps[used..]);
                long step = longer.VariableNumber();
                subject += step > 0 ? step : throw Damaged("a list repeats a subject");
                used = steps.Length - longer.rest.Length;
            }

            group[k] = (int)subject;
        }

        rest = steps[used..];
        return subject;
    }

    /// <summary>Seven bits a byte, the lowest first. The eighth says that another byte follows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long VariableNumber()
    {
        long number = 0;
        for (int shift = 0; shift < 32; shift += 7)
        {
            byte next = Take(1)[0];
            number |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
                return number;
        }

        throw Damaged("a number has too many digits");
    }
}
