using VBackup.Core;
using VBackup.Core.Files;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>
/// Used if an end has no suitable rsync. Streams the whole volume, and then streams it again to compare.
/// </summary>
internal sealed class TarTransfer(TransferRoute route) : ITransfer
{
    public long BytesSent { get; private set; }

    public Task PreCopyAsync(CancellationToken cancel) => Task.CompletedTask;

    public async Task FinishAsync(bool isStill, CancellationToken cancel)
    {
        var fresh = route.Work.New;
        var files = route.To.Files.Of(fresh);
        files.Delete(RawPath.From(fresh));
        files.CreateDirectory(RawPath.From(fresh));
        await FolderAttributes.ClearAsync(fresh, route.To, cancel);
        await SendAsync(
            (tar, token) => TarExtractor.ExtractAsync(
                tar, new([""], fresh), null, route.To, token, VolumeSwap.MakingRoom),
            cancel);
        if (isStill)
        {
            await SendAsync(CompareAsync, cancel);
        }
    }

    private Task SendAsync(Pump read, CancellationToken cancel) => Pumps.ConnectAsync(
        async (stream, token) =>
        {
            var tar = new TarProducer([route.Source], [], bare: false);
            var totals = await tar.WriteAsync(stream, expectedBytes: null, route.From, token);
            BytesSent += totals.Bytes;
            tar.RequireAllRead();
        },
        read,
        cancel);

    private async Task CompareAsync(Stream tar, CancellationToken cancel)
    {
        var differences = new List<string>();
        var call = GnuTar.Call("--compare", "--file=-", "--read-full-records", $"--directory={route.Work.New}")
            .Writing(route.Work.New) with
        {
            GoodExitCodes = [0, 1],
            Input = async (input, token) =>
            {
                await new TarScanner().CopyEntriesAsync(tar, input, _ => { }, token);
                await input.WriteAsync(TarScanner.EndMarker, token);
            },
            TakeLine = line =>
            {
                differences.Add(line);
                return true;
            },
        };
        if (await route.To.Tools.RunAsync(call, cancel) is { ExitCode: not 0 } result)
        {
            throw new BackupException(
                $"the copy differs from its source: {Words.Some([.. differences, .. result.Messages])}");
        }
    }
}
