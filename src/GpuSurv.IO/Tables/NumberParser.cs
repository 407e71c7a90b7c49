using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using csFastFloat;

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
}

/// <summary>Reads numbers, with either decimal mark, from UTF-8 bytes. Results are correctly rounded.</summary>
internal static class NumberParser
{
    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22];

    /// <summary>Reads a sign, digits, a fraction and an exponent, and nothing else.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParse(ReadOnlySpan<byte> text, out double value, out Marks marks)
    {
        value = 0;
        marks = Marks.None;
        if (text.IsEmpty)
            return false;

        // Signs are as good as random in real columns, so they are handled without a branch.
        int negative = text[0] == '-' ? 1 : 0, first = negative | (text[0] == '+' ? 1 : 0), at = first;
        ulong mantissa = 0;
        uint digit;
        for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
            mantissa = mantissa * 10 + digit;
        int whole = at - first, fraction = 0;
        if ((uint)at < (uint)text.Length && (text[at] | 2) == '.')
        {
            int mark = text[at] == '.' ? 1 : 2, start = ++at;
            for (; (uint)at < (uint)text.Length && (digit = (uint)(text[at] - '0')) <= 9; at++)
                mantissa = mantissa * 10 + digit;
            fraction = at - start;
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
        if (whole + fraction <= 19 && mantissa <= 1UL << 53 && (uint)(exponent + 22) <= 44)
            value = exponent <= 0 ? (long)mantissa / PowersOfTen[-exponent] : (long)mantissa * PowersOfTen[exponent];
        else
            value = ParseLong(text[first..], whole, whole + fraction);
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
        text = text.Replace('\u2212', '-');
        var unsigned = text.AsSpan(text[0] is '-' or '+' ? 1 : 0);
        if (unsigned is "∞" || unsigned.Equals("inf", StringComparison.OrdinalIgnoreCase) || unsigned.Equals("infinity", StringComparison.OrdinalIgnoreCase))
        {
            value = text[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
            return true;
        }
        return TryParse(Encoding.UTF8.GetBytes(text), out value, out marks);
    }

    /// <summary>The spellings of R, Excel, Python and databases, and the dot codes of SAS and Stata.</summary>
    public static bool IsMissing(string text) =>
        text is "" or "." or "NA" or "na" or "N/A" or "n/a" or "#N/A" or "<NA>" or "NaN" or "nan" or "NAN" or "NULL" or "null" or "#NULL!" or @"\N"
        || (text is ['.', var code] && (char.IsAsciiLetter(code) || code == '_'));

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

    // Not inlined, so that the library is loaded only for files with more than 15 digits.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double ParseLong(ReadOnlySpan<byte> text, int whole, int digits)
    {
        bool comma = whole < text.Length && text[whole] == ',';
        if (!comma && digits <= 22 && text.Length <= digits + 6 && FastDoubleParser.TryParseDouble(text, out double value))
            return value;
        return double.Parse(Encoding.ASCII.GetString(text).Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture);
    }
}
