using System.Text;

namespace GpuSurv.Cli;

/// <summary>Standard output and standard error, so that tests can run the tool in their own process.</summary>
internal sealed record Streams(Stream Output, TextWriter Error, bool ErrorIsTerminal)
{
    public static Streams OfProcess()
    {
        if (OperatingSystem.IsWindows() && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
            Console.OutputEncoding = new UTF8Encoding(false);
        var error = new StreamWriter(Console.OpenStandardError(), new UTF8Encoding(false)) { AutoFlush = true };
        return new(Console.OpenStandardOutput(), TextWriter.Synchronized(error), !Console.IsErrorRedirected);
    }

    /// <summary>Replaces control characters, through which a column's name could drive the terminal. Line ends stay.</summary>
    public static string Harmless(string text) => string.Create(text.Length, text, (clean, source) =>
    {
        for (int i = 0; i < clean.Length; i++)
        {
            bool lineEnd = source[i] == '\n' || source.AsSpan(i).StartsWith("\r\n");
            clean[i] = char.IsControl(source[i]) && !lineEnd ? '\uFFFD' : source[i];
        }
    });

    public void Print(string text) => Output.Write(Encoding.UTF8.GetBytes(Harmless(text)));
}
