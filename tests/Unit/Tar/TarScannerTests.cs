using System.Formats.Tar;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;

namespace VBackup.Tests.Unit.Tar;

public sealed class TarScannerTests : TemporaryFolder
{
    private const long OverEightGibibytes = (8L << 30) + 1;

    [Theory]
    [Trait("Quick", "No")]
    [InlineData("posix")]
    [InlineData("gnu")]
    public async Task A_file_too_large_for_the_classic_size_field_is_followed_to_its_end(string format)
    {
        using (var huge = File.Create(At("huge")))
        {
            huge.SetLength(OverEightGibibytes);
        }

        Write("after", "x");
        var scanner = new TarScanner();
        var tar = new ToolCall(new Tool("tar"), ["-c", "-b", "2048", $"--format={format}", "-C", Root, "huge", "after"]);

        await new ToolRunner(Serilog.Core.Logger.None)
            .RunAsync(tar with { Output = (data, token) => scanner.CopyEntriesAsync(data, Stream.Null, _ => { }, token) }, Cancel);

        Assert.Equal(2, scanner.Entries);
        Assert.InRange(scanner.Bytes, OverEightGibibytes, OverEightGibibytes + 8192);
    }

    [Fact]
    public async Task Empty_blocks_inside_a_file_are_not_the_end()
    {
        var (scanner, copy) = (new TarScanner(), new MemoryStream());

        await scanner.CopyEntriesAsync(new MemoryStream(TwoFilesOfZeros()), copy, _ => { }, Cancel);

        Assert.Equal(2, scanner.Entries);
        Assert.Equal(TwoFilesOfZeros(), (byte[])[.. copy.ToArray(), .. TarScanner.EndMarker.Span]);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(700)]
    [InlineData(2560)]
    [InlineData(5120)]
    public async Task A_stream_that_breaks_off_is_refused(int length) =>
        Assert.Contains("breaks off", await RefusalOfAsync(TwoFilesOfZeros()[..length]));

    [Fact]
    public async Task A_damaged_header_is_refused()
    {
        var tar = TwoFilesOfZeros();
        tar[2560]++;

        Assert.Contains("damaged header", await RefusalOfAsync(tar));
    }

    private static async Task<string> RefusalOfAsync(byte[] tar)
    {
        var error = await Assert.ThrowsAsync<InvalidDataException>(
            () => new TarScanner().CopyEntriesAsync(new MemoryStream(tar), Stream.Null, _ => { }, Cancel));
        return error.Message;
    }

    private static byte[] TwoFilesOfZeros()
    {
        var stream = new MemoryStream();
        using (var writer = new TarWriter(stream))
        {
            foreach (var name in (string[])["a", "b"])
            {
                writer.WriteEntry(
                    new UstarTarEntry(TarEntryType.RegularFile, name)
                    {
                        DataStream = new MemoryStream(new byte[2048]),
                        ModificationTime = DateTimeOffset.UnixEpoch,
                    });
            }
        }

        return stream.ToArray();
    }
}
