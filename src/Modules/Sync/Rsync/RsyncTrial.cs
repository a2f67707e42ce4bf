using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// Finds out what the server does with a transfer, by sending a small folder and removing it again.
/// The folder goes into the copy or, before the first sync, into the nearest folder above it that exists.
/// </summary>
internal sealed class RsyncTrial(RsyncCopy copy)
{
    public const string Prefix = ".vbackup-trial-";

    private readonly string _name = Prefix + Fingerprint.Of(copy.Subject.Job, copy.Folder);
    private readonly string _root = copy.Step.Scratch.NewDirectory("trial");

    /// <returns>Whether the server refuses to set modes.</returns>
    public async Task<bool> SendFileAsync(CancellationToken cancel)
    {
        await File.WriteAllTextAsync(Path.Join(NewFolder(), "sample"), "sample", cancel);
        string[] flags = [.. RsyncArguments.Syncing(copy.Options), .. RsyncArguments.Additional(copy.Options)];
        var output = await SendAsync(
            arguments => copy.Link.SendAsync([.. flags, .. arguments], [], cancel), mayCreate: true, cancel);
        return output?.WasModeRefused == true;
    }

    /// <summary>Creates the names of each group side by side, and returns the groups that became fewer.</summary>
    /// <param name="mayCreate">Whether the sync may create the path prefix. If not, nothing goes above it.</param>
    public async Task<List<List<RawPath>>> FindMergedAsync(
        List<List<RawPath>> groups, bool mayCreate, CancellationToken cancel)
    {
        // Folders are used because rsync creates each before it looks for the next.
        var folder = RawPath.From(Path.GetRelativePath(_root, NewFolder()));
        var samples = groups.Select((group, number) => group.ConvertAll(
            path => folder / new RawPath($"{number}/{Path.GetFileName(path.Bytes)}"))).ToList();
        foreach (var sample in samples.SelectMany(paths => paths))
        {
            FileTree.CreateDirectory(RawPath.From(_root) / sample);
        }

        var output = await SendAsync(
            arguments => copy.Link.TransferWhatWorksAsync(["-r", .. arguments], [], cancel), mayCreate, cancel);
        var found = (output?.Items ?? []).Where(item => !item.IsNew).Select(item => item.Path).ToHashSet();
        return [.. groups.Where((_, number) => samples[number].Exists(found.Contains))];
    }

    /// <summary>The random part keeps apart this trial and the remains of one that was killed.</summary>
    private string NewFolder() => Disk.CreatePrivateDirectory(Path.Join(_root, _name, $"{Guid.NewGuid():N}"));

    /// <returns>Null if there is no folder to send to.</returns>
    private async Task<RsyncOutput?> SendAsync(
        Func<string[], Task<RsyncOutput>> send, bool mayCreate, CancellationToken cancel)
    {
        var own = copy.Options.RemotePath(copy.Folder);
        var places = mayCreate
            ? Paths.Above(own).Prepend(own).Append(own.StartsWith('/') ? "/" : ".")
            : Paths.Above(copy.Folder).Prepend(copy.Folder).Append("").Select(copy.Options.RemotePath);
        foreach (var place in places)
        {
            // The dot keeps rsync from creating the folder.
            var remote = $"{copy.Options.Host.Login}:{Path.Join(place, ".")}";
            RsyncOutput output;
            try
            {
                output = await send([$"{_root}/./{_name}", remote]);
            }
            catch (ToolException error) when (RsyncLink.LacksDestination(error))
            {
                continue;
            }
            catch (ToolException)
            {
                await ((Task)RemoveAsync(remote, cancel)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                throw;
            }

            await RemoveAsync(remote, cancel);
            return output;
        }

        return null;
    }

    private Task<RsyncOutput> RemoveAsync(string remote, CancellationToken cancel) => copy.Link.TransferAsync(
        [.. RsyncArguments.DeletingOnly($"/{_name}/***"), copy.Step.Scratch.NewDirectory("empty") + "/", remote],
        [],
        cancel);
}
