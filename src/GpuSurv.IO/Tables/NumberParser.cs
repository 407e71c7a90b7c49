using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace GpuSurv.IO;

/// <summary>The decimal mark that a number was written with.</summary>
[Flags]
internal enum Marks : byte
{
    None = 0,
    Point = 1,
    Comma = 2,

    /// <summary>A point that could also separate thousands, as in 1.234.</summary>
    DoubtfulPoint = 4,

    /// <summary>A comma that could also separate thousands, as in 1,234.</summary>
    DoubtfulComma = 8,
    Points = Point | DoubtfulPoint,
    Commas = Comma | DoubtfulComma,
}

/// <summary>Reads numbers, with either decimal mark, from UTF-8 bytes. Results are correctly rounded.</summary>
internal static class NumberParser
{
    // So many digits always fit in 64 bits.
    private const int MantissaDigits = 19;

    // The last power of ten that a double holds exactly.
    private const int LargestPower = 22;

    private static ReadOnlySpan<double> PowersOfTen =>
        [
            1,
            1e1,
            1e2,
            1e3,
            1e4,
            1e5,
            1e6,
            1e7,
            1e8,
            1e9,
            1e10,
            1e11,
            1e12,
            1e13,
            1e14,
            1e15,
            1e16,
            1e17,
            1e18,
            1e19,
            1e20,
            1e21,
            1e22,
        ];

    /// <summary>Reads a sign, digits, a fraction and an exponent, and nothing else.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParse(ReadOnlySpan<byte> text, out double value, out Marks marks)
    {
        value = 0;
        marks = Marks.None;
        if (text.IsEmpty)
            return false;

        // Signs are as good as random in real columns, so they are handled without a branch.
        int negative = text[0] == '-' ? 1 : 0;
        int first = negative | (text[0] == '+' ? 1 : 0);
        int at = first;
        ulong mantissa = 0;
        uint digit;
        for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
            mantissa = mantissa * 10 + digit;
        int whole = at - first;
        int fraction = 0;

        // A comma and a point differ in one bit.
        if ((uint)at < (uint)text.Length && (text[at] | 2) == '.')
        {
            int mark = text[at] == '.' ? 1 : 2;
            int start = ++at;
            for (; text.Length - at >= 8 && TryEightDigits(text[at..], out ulong eight); at += 8)
                mantissa = mantissa * 100_000_000 + eight;
            for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
                mantissa = mantissa * 10 + digit;
            fraction = at - start;

            // One to three digits, a mark and three more could be thousands. Such a mark has its flag two bits higher.
            bool doubtful = (fraction == 3) & ((uint)(whole - 1) < 3) & (text[first] != '0') & (at == text.Length);
            marks = (Marks)(mark << ((doubtful ? 1 : 0) * 2));
        }
        if (whole + fraction == 0)
            return false;

        int exponent = 0;
        if (at < text.Length && !TryExponent(text[at..], out exponent))
            return false;
        exponent -= fraction;

        // Clinger (1990): one operation on two exact doubles is correctly rounded.
        bool fits = whole + fraction <= MantissaDigits && (uint)(exponent + LargestPower) <= 2 * LargestPower;
        if (fits && mantissa <= 1UL << 53)
            value = exponent <= 0 ? (long)mantissa / PowersOfTen[-exponent] : (long)mantissa * PowersOfTen[exponent];
        else if (!(fits && exponent <= 0 && TryDivide(mantissa, PowersOfTen[-exponent], out value)))
            value = ParseSlowly(text[first..]);
        value = BitConverter.UInt64BitsToDouble(BitConverter.DoubleToUInt64Bits(value) | (ulong)(uint)negative << 63);
        return true;
    }

    /// <summary>Reads any spelling of a number, an infinity or a missing value, which gives NaN.</summary>
    public static bool TryParse(string text, out double value, out Marks marks)
    {
        marks = Marks.None;
        value = double.NaN;
        if (IsMissing(text))
            return true;

        // Word processors write a true minus sign, and East Asian keyboards full-width digits.
        if (!Ascii.IsValid(text))
            text = string.Concat(text.Select(ToAscii));
        var unsigned = text.AsSpan(text[0] is '-' or '+' ? 1 : 0);
        if (
            unsigned is "∞"
            || unsigned.Equals("inf", StringComparison.OrdinalIgnoreCase)
            || unsigned.Equals("infinity", StringComparison.OrdinalIgnoreCase)
        )
        {
            value = text[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
            return true;
        }
        return TryParse(Encoding.UTF8.GetBytes(text), out value, out marks);
    }

    /// <summary>The spellings of R, Excel, Python and databases, and the dot codes of SAS and Stata.</summary>
    public static bool IsMissing(string text) =>
        text
            is ""
                or "."
                or "NA"
                or "na"
                or "N/A"
                or "n/a"
                or "#N/A"
                or "<NA>"
                or "NaN"
                or "nan"
                or "NAN"
                or "NULL"
                or "null"
                or "#NULL!"
                or @"\N"
        || (text is ['.', var code] && (char.IsAsciiLetter(code) || code == '_'));

    private static char ToAscii(char character) =>
        character switch
        {
            '\u2212' => '-',
            >= '\uFF01' and <= '\uFF5E' => (char)(character - '\uFF01' + '!'),
            _ => character,
        };

    private static bool TryExponent(ReadOnlySpan<byte> text, out int exponent)
    {
        exponent = 0;
        if (text.Length < 2 || (text[0] | 0x20) != 'e')
            return false;
        var digits = text[(text[1] is (byte)'-' or (byte)'+' ? 2 : 1)..];
        foreach (byte digit in digits)
        {
            if (!char.IsAsciiDigit((char)digit))
                return false;
            exponent = Math.Min(exponent * 10 + digit - '0', 100_000_000);
        }
        if (text[1] == '-')
            exponent = -exponent;
        return !digits.IsEmpty;
    }

    /// <summary>
    /// The value of eight digits, if that is what the bytes are. Pairs, then fours, then eights are joined within one
    /// word.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryEightDigits(ReadOnlySpan<byte> text, out ulong value)
    {
        const ulong Ones = 0x0101_0101_0101_0101;
        ulong word = BinaryPrimitives.ReadUInt64LittleEndian(text);
        ulong digits = word - '0' * Ones;
        value = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
        value = (value * 100 + (value >> 16)) & 0x0000_FFFF_0000_FFFF;
        value = (value * 10_000 + (value >> 32)) & 0xFFFF_FFFF;
        return ((digits | (word + (0x7F - '9') * Ones)) & 0x80 * Ones) == 0;
    }

    /// <summary>
    /// Divides a mantissa that a double cannot hold. False if the quotient is too near a tie to round with certainty.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryDivide(ulong mantissa, double power, out double value)
    {
        // The fused remainder is exact, so the correction's relative error is below 2^-51: far inside the margin tried
        // here.
        double high = mantissa;
        double quotient = high / power;
        double correction = (Math.FusedMultiplyAdd(-quotient, power, high) + (long)(mantissa - (ulong)high)) / power;
        value = quotient + correction * (1 + 1e-9);
        return value == quotient + correction * (1 - 1e-9);
    }

    private static double ParseSlowly(ReadOnlySpan<byte> text) =>
        double.Parse(
            text.Contains((byte)',') ? [.. text.ToArray().Select(b => b == ',' ? (byte)'.' : b)] : text,
            NumberStyles.Float,
            CultureInfo.InvariantCulture
        );
}
