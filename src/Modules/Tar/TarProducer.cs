using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

/// <summary>Writes sources as one tar stream, with entries under <c>./</c> or, for named sources, <c>./name/</c>.</summary>
internal sealed class TarProducer(IReadOnlyList<SourceView> sources, IReadOnlyList<string> excludes, bool bare)
{
    private const int FilesChanged = 1;

    public IEnumerable<ToolCall> Calls => sources.Select(Call);

    public async Task<TarTotals> WriteAsync(Stream output, long? expectedBytes, StepContext step, CancellationToken cancel)
    {
        var scanner = new TarScanner();
        foreach (var source in sources)
        {
            var entriesBefore = scanner.Entries;
            Pump copy = (tar, token) => scanner.CopyEntriesAsync(
                tar, output, bytes => step.Progress("archiving", bytes, expectedBytes), token);
            var result = await step.Tools.RunAsync(Call(source) with { Output = copy }, cancel);
            GnuTar.WarnOfMessages(result, source.Name.Length > 0 ? $"in {source.Name}, " : "", step);

            // The folder itself is the first entry.
            if (scanner.Entries - entriesBefore <= 1 && (scanner.Entries == entriesBefore || source.HoldsData()))
            {
                throw new BackupException(
                    $"the exclude patterns leave nothing of {source.Directory}. Narrow them; \".*\" also matches the folder itself.");
            }
        }

        await output.WriteAsync(TarScanner.EndMarker, cancel);
        return new TarTotals(scanner.Entries, scanner.Bytes);
    }

    private ToolCall Call(SourceView source)
    {
        var escapedName = string.Concat(source.Name.Select(c => c is '\\' or '&' or ',' ? $"\\{c}" : $"{c}"));
        return GnuTar.Call(
        [
            "--create", "--file=-", "--blocking-factor=512", "--format=posix", "--pax-option=delete=atime,delete=ctime", "--sparse",
            "--warning=no-file-ignored",
            .. source.Name.Length > 0 ? [$@"--transform=s,^\.,./{escapedName},S"] : Array.Empty<string>(),
            .. new TarExcludes(excludes, source, bare).Arguments,
            $"--directory={source.Directory}", ".",
        ]).Reading(source.Directory) with
        { GoodExitCodes = [0, FilesChanged] };
    }
}

/// <param name="Bytes">The length of the stream without its end marker.</param>
internal sealed record TarTotals(long Entries, long Bytes);
