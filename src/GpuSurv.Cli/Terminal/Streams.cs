using System.Text;
using System.Text.Json.Nodes;
using GpuSurv.Data;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>Standard output and standard error, so that tests can run the tool in their own process.</summary>
internal sealed record Streams(Stream Output, TextWriter Error, bool ErrorIsTerminal)
{
    /// <summary>
    /// Whether progress is shown as time passes, and not only when it is reported. What is written then depends on the
    /// machine's speed.
    /// </summary>
    public bool HasClock { get; init; }

    public static Streams OfProcess()
    {
        if (OperatingSystem.IsWindows() && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
            Console.OutputEncoding = new UTF8Encoding(false);
        var error = new StreamWriter(Console.OpenStandardError(), new UTF8Encoding(false)) { AutoFlush = true };
        return new(Console.OpenStandardOutput(), TextWriter.Synchronized(error), !Console.IsErrorRedirected)
        {
            HasClock = true,
        };
    }

    /// <summary>
    /// Replaces control characters, through which a column's name could drive the terminal. Line ends stay.
    /// </summary>
    public static string Harmless(string text)
    {
        char[] clean = text.ToCharArray();
        for (int i = 0; i < clean.Length; i++)
        {
            bool lineEnd = text[i] == '\n' || text.AsSpan(i).StartsWith("\r\n");
            if (char.IsControl(text[i]) && !lineEnd)
                clean[i] = '\uFFFD';
        }
        return new(clean);
    }

    public void Print(string text) => Print(Encoding.UTF8.GetBytes(Harmless(text)));

    public void Print(byte[] bytes) => Send(output => output.Write(bytes));

    public void Print(JsonObject json) => Send(output => StrictJson.Write(json, output));

    private void Send(Action<Stream> write)
    {
        try
        {
            write(Output);
            Output.Flush();
        }
        catch (Exception error) when (WriteFailure.Cause(error) is { } cause)
        {
            throw new IOException($"Cannot write to standard output, so what is there is cut short. {cause}", error);
        }
    }
}
