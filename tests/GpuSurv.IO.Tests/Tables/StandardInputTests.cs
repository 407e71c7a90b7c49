namespace GpuSurv.IO.Tests;

public class StandardInputTests
{
    private static readonly byte[] Content = [.. Enumerable.Range(0, 1000).Select(k => (byte)(k % 251))];

    [Fact]
    public void Each_reading_starts_from_the_first_byte_wherever_the_last_one_stopped()
    {
        var input = new StandardInput(new MemoryStream(Content));
        using (Stream first = input.Open())
            first.ReadExactly(new byte[333]);

        Assert.Equal(Content, ReadAll(input));
        Assert.Equal(Content, ReadAll(input));
    }

    [Fact]
    public void An_input_too_large_to_keep_is_read_once_and_then_refused()
    {
        var input = new StandardInput(new MemoryStream(Content), mostKept: 500);

        Assert.Equal(Content, ReadAll(input));
        Inputs.Refused(input.Open, "reads its input twice", "Save it as a file");
    }

    private static byte[] ReadAll(StandardInput input)
    {
        using Stream stream = input.Open();
        var copy = new MemoryStream();
        stream.CopyTo(copy, bufferSize: 64);
        return copy.ToArray();
    }
}
