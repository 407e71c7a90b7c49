using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Text;
using System.Text.Unicode;

namespace GpuSurv.IO;

/// <summary>
/// Finds the fields of one row in a buffer of text, which it leaves unchanged. A space as separator stands for any run
/// of blanks.
/// </summary>
/// <remarks>
/// The Sep library does not serve here. It decodes to UTF-16 before it parses, and on tables of numbers takes two to
/// four times the CPU time (the benchmark "sep" measures this). It also has no separator for a run of blanks, as PLINK
/// and R write, and no backslash escapes.
/// </remarks>
internal sealed class FieldSplitter(byte separator, int mostFields)
{
    /// <summary>The row goes on past the bytes at hand.</summary>
    public const int NeedMore = -1;

    public const int UnclosedQuote = -2;

    public const int TooManyFields = -3;

    // The bytes that one mask covers.
    private const int BlockBytes = 64;

    private const byte Quote = (byte)'"';

    private static readonly char[] Invisible = ['\uFEFF', '\u200B', '\u200E', '\u200F', '\u001A'];

    private (int Start, int End)[] fields = new (int, int)[64];

    public int Count { get; private set; }

    /// <summary>The line breaks inside the row's quoted fields.</summary>
    public int InnerLines { get; private set; }

    /// <summary>Whether any text so far was not UTF-8, and so was read as Windows-1252.</summary>
    public bool SawCodePage { get; private set; }

    public ReadOnlySpan<(int Start, int End)> Fields => fields.AsSpan(0, Count);

    /// <summary>
    /// Splits the row that begins at <paramref name="start"/>, and returns where the next begins or one of the negative
    /// codes.
    /// </summary>
    /// <param name="text">The bytes at hand.</param>
    /// <param name="start">Where the row begins.</param>
    /// <param name="final">Whether the file ends with these bytes.</param>
    public int Split(ReadOnlySpan<byte> text, int start, bool final)
    {
        Count = 0;
        InnerLines = 0;
        int end = separator == ' ' ? SplitAtBlanks(text, start, final) : SplitAtSeparators(text, start, final);
        if (end < 0)
            return end;
        if (end == text.Length)
            return final ? end : NeedMore;
        if (text[end] == '\n')
            return end + 1;

        // A carriage return ends a row alone, before a line feed, or doubled before one as a text-mode write on Windows
        // leaves it.
        var rest = text[(end + 1)..];
        if (rest.Length < 2 && !final)
            return NeedMore;
        if (rest.StartsWith("\r\n"u8))
            return end + 3;
        return rest.StartsWith("\n"u8) ? end + 2 : end + 1;
    }

    /// <summary>A field without its quotes and outer ASCII blanks.</summary>
    public ReadOnlySpan<byte> Bytes(ReadOnlySpan<byte> text, int field)
    {
        var bytes = Raw(text, field);
        return IsQuoted(bytes) ? TrimBlanks(bytes[1..^1]) : bytes;
    }

    /// <summary>A field's text, without quotes, escapes and any kind of outer space.</summary>
    public string Text(ReadOnlySpan<byte> text, int field)
    {
        var bytes = Bytes(text, field);
        bool utf8 = Utf8.IsValid(bytes);
        SawCodePage |= !utf8;
        string value = (utf8 ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!).GetString(bytes);
        if (IsQuoted(Raw(text, field)) && bytes.Contains(Quote))
        {
            value = value.Replace("\"\"", "\"", StringComparison.Ordinal);

            // A backslash escapes a quote only in a field that breaks RFC 4180, by holding a quote that is not doubled.
            if (FirstSingleQuote(bytes, 0) >= 0)
                value = value.Replace("\\\"", "\"", StringComparison.Ordinal);
        }

        // ="007" is how exports keep Excel from dropping leading zeros.
        return Tidy(value is ['=', '"', .. var inner, '"'] ? inner : value);
    }

    /// <summary>Trims spaces, zero-width marks and the end-of-file mark of DOS.</summary>
    public static string Tidy(string text) => text.Trim().Trim(Invisible).Trim();

    /// <summary>The first test settles nearly every byte.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsInsideWord(byte value) =>
        value > ' ' || value is not ((byte)' ' or (byte)'\t' or (byte)'\n' or (byte)'\r');

    private static bool IsQuoted(ReadOnlySpan<byte> bytes) => bytes is [Quote, .., Quote];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<byte> TrimBlanks(ReadOnlySpan<byte> bytes) =>
        !bytes.IsEmpty && bytes[0] > ' ' && bytes[^1] > ' ' ? bytes : bytes.Trim(" \t"u8);

    private ReadOnlySpan<byte> Raw(ReadOnlySpan<byte> text, int field) =>
        TrimBlanks(text[fields[field].Start..fields[field].End]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SplitAtSeparators(ReadOnlySpan<byte> text, int start, bool final)
    {
        for (int block = start, next; block < text.Length; block = next)
        {
            next = block + BlockBytes;
            for (ulong mask = Specials(text[block..]); mask != 0; mask &= mask - 1)
            {
                int at = block + BitOperations.TrailingZeroCount(mask);
                if (text[at] != Quote)
                {
                    if (!Add(start, at))
                        return TooManyFields;
                    if (text[at] != separator)
                        return at;
                    start = at + 1;
                }
                else if (at == start && ClosesAtOnce(text, block, mask & (mask - 1)))
                {
                    mask &= mask - 1;
                }
                else if (!text[start..at].ContainsAnyExcept((byte)' '))
                {
                    // A quote opens a field only if nothing but spaces comes before it.
                    next = SkipQuoted(text, at, final);
                    if (next < 0)
                        return next;
                    break;
                }
            }
        }
        return Add(start, text.Length) ? text.Length : TooManyFields;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SplitAtBlanks(ReadOnlySpan<byte> text, int at, bool final)
    {
        while (true)
        {
            while (at < text.Length && text[at] is (byte)' ' or (byte)'\t')
                at++;
            if (at == text.Length || text[at] is (byte)'\n' or (byte)'\r')
                return at;
            int start = at;
            if (text[at] == Quote)
                at = SkipQuoted(text, at, final);
            if (at < 0)
                return at;
            while (at < text.Length && IsInsideWord(text[at]))
                at++;
            if (!Add(start, at))
                return TooManyFields;
        }
    }

    /// <summary>
    /// Whether a block's next special byte is a quote that ends its field, as it is in most quoted fields.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool ClosesAtOnce(ReadOnlySpan<byte> text, int block, ulong specials)
    {
        int at = block + BitOperations.TrailingZeroCount(specials);
        return specials != 0
            && at + 1 < text.Length
            && text[at] == Quote
            && (text[at + 1] == separator || text[at + 1] is (byte)'\n' or (byte)'\r');
    }

    /// <summary>A bit for each of the first 64 bytes that is a separator, a quote or a line end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong Specials(ReadOnlySpan<byte> text)
    {
        ulong mask = 0;
        if (text.Length < BlockBytes)
        {
            for (int i = 0; i < text.Length; i++)
                mask |= (text[i] == separator || text[i] is Quote or (byte)'\n' or (byte)'\r' ? 1UL : 0) << i;
            return mask;
        }
        for (int i = 0; i < BlockBytes; i += Vector128<byte>.Count)
        {
            var bytes = Vector128.Create(text[i..]);
            var hits =
                Vector128.Equals(bytes, Vector128.Create(separator))
                | Vector128.Equals(bytes, Vector128.Create(Quote))
                | Vector128.Equals(bytes, Vector128.Create((byte)'\n'))
                | Vector128.Equals(bytes, Vector128.Create((byte)'\r'));
            mask |= (ulong)hits.ExtractMostSignificantBits() << i;
        }
        return mask;
    }

    /// <summary>The first quote from a place on that is not one of a pair; negative if there is none.</summary>
    private static int FirstSingleQuote(ReadOnlySpan<byte> text, int at)
    {
        while (true)
        {
            int distance = text[at..].IndexOf(Quote);
            if (distance < 0)
                return -1;
            at += distance;
            if (!text[(at + 1)..].StartsWith(Quote))
                return at;
            at += 2;
        }
    }

    /// <summary>
    /// Returns the place after the closing quote. RFC 4180 comes first, and in it a backslash means nothing.
    /// </summary>
    private int SkipQuoted(ReadOnlySpan<byte> text, int at, bool final)
    {
        int close = FirstSingleQuote(text, at + 1);
        if (close < 0 && !final)
            return NeedMore;
        if (close < 0 || !EndsField(text[(close + 1)..]))
            return SkipLooselyQuoted(text, at, final);
        var inner = text[at..close];
        if (inner.ContainsAny((byte)'\n', (byte)'\r'))
            InnerLines += inner.Count((byte)'\n') + inner.Count((byte)'\r') - inner.Count("\r\n"u8);
        return close + 1;
    }

    /// <summary>
    /// The same for a field whose inner quotes follow a backslash, as R's write.table leaves them, or stand alone. A
    /// lone one is let pass, unless the field would then swallow other rows.
    /// </summary>
    private int SkipLooselyQuoted(ReadOnlySpan<byte> text, int at, bool final)
    {
        int lines = 0;
        bool lone = false;
        for (at++; at < text.Length; at++)
        {
            if (text[at] == '\n' || (text[at] == '\r' && !text[(at + 1)..].StartsWith("\n"u8)))
            {
                lines++;
            }
            else if (text[at] == Quote)
            {
                var rest = text[(at + 1)..];
                if (rest.StartsWith(Quote) && !(text[at - 1] == '\\' && EndsField(rest[1..])))
                {
                    at++;
                }
                else if (EndsField(rest))
                {
                    InnerLines += lines;
                    return at + 1;
                }
                else
                {
                    lone |= text[at - 1] != '\\';
                }
            }
            if (lone && lines > 0)
                return UnclosedQuote;
        }
        return final ? UnclosedQuote : NeedMore;
    }

    private bool EndsField(ReadOnlySpan<byte> rest)
    {
        if (separator != ' ')
            rest = rest.TrimStart((byte)' ');
        return rest.IsEmpty || rest[0] == separator || rest[0] is (byte)'\n' or (byte)'\r' or (byte)'\t';
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Add(int start, int end)
    {
        if (Count == fields.Length)
        {
            if (Count > mostFields)
                return false;
            Array.Resize(ref fields, 2 * Count);
        }
        fields[Count++] = (start, end);
        return true;
    }
}
