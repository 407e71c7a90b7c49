namespace GpuSurv.IO;

/// <summary>Reads text by lines, and refuses a line that is too long to hold.</summary>
internal static class TextLines
{
    private const int LongestLine = 1 << 24;

    /// <summary>The lines that are not blank, with their numbers.</summary>
    public static IEnumerable<(string Text, long Number)> Of(StreamReader reader, string name)
    {
        char[] buffer = new char[1 << 16];
        int start = 0;
        int end = 0;
        for (long number = 1; ; number++)
        {
            int length;
            while ((length = buffer.AsSpan(start, end - start).IndexOf('\n')) < 0 && !reader.EndOfStream)
            {
                if (end - start > LongestLine)
                {
                    throw new InputException(
                        $"{name}, line {number} is longer than {LongestLine:N0} characters. "
                            + "Check that it is one of PLINK's text files."
                    );
                }
                char[] target = end - start > buffer.Length / 2 ? new char[2 * buffer.Length] : buffer;
                Array.Copy(buffer, start, target, 0, end -= start);
                buffer = target;
                start = 0;
                end += reader.Read(buffer, end, buffer.Length - end);
            }

            string text = new(buffer, start, length < 0 ? end - start : length);
            if (!string.IsNullOrWhiteSpace(text))
                yield return (text, number);
            if (length < 0)
                yield break;
            start += length + 1;
        }
    }
}
