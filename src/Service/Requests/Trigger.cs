using System.Text.Json;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Modules.Mqtt;

namespace VBackup.Service.Requests;

/// <summary>
/// A payload on a trigger topic, understood or refused. It can say nothing but what is spelled out here,
/// so it cannot restore, delete, lift a guard or reach a shell.
/// </summary>
internal sealed record Trigger(string? Id, Request? Request, string? Refusal = null)
{
    private const int LongestText = 200;
    private const string Usage = """Send run, backup or sync, optionally with " force", or JSON such as {"operation": "run"}.""";

    private static readonly Operation[] Allowed = [Operation.Run, Operation.Backup, Operation.Sync, Operation.Verify];

    public static Trigger Parse(MqttMessage message)
    {
        if (message.IsUnreadable)
        {
            return new Trigger(null, null, $"the payload is not text, or is over {Words.Size(MqttMessage.LargestPayload)}. {Usage}");
        }

        var words = message.Word.Split((char[]?)null, 3, StringSplitOptions.RemoveEmptyEntries);
        return words switch
        {
            [['{', ..], ..] => ParseJson(message.Payload),
            [_] or [_, "FORCE"] when Find(words[0]) is { } operation and not Operation.Verify =>
                new Trigger(null, new Request(new RunRequest(operation) { Force = words.Length == 2 })),
            _ => new Trigger(null, null, $"the payload is no trigger. {Usage}"),
        };
    }

    public static Trigger ParseJson(string payload)
    {
        string? id = null;
        try
        {
            using var document = JsonDocument.Parse(payload, new JsonDocumentOptions { AllowTrailingCommas = true });
            var keys = new Dictionary<string, JsonElement>(StringComparer.OrdinalIgnoreCase);
            if (!document.RootElement.EnumerateObject().All(key => keys.TryAdd(key.Name, key.Value)))
            {
                throw new BackupException("a key is given twice.");
            }

            id = TakeText(keys, "id");
            var (name, force, isDryRun) = (TakeText(keys, "name"), TakeSwitch(keys, "force"), TakeSwitch(keys, "dry_run"));
            var now = TakeSwitch(keys, "now");
            var operation = Find(TakeText(keys, "operation"))
                ?? throw new BackupException("operation must be run, backup, sync or verify.");
            if (keys.Count > 0 || (isDryRun && operation == Operation.Verify))
            {
                throw new BackupException(keys.Count > 0
                    ? "a trigger has no keys but operation, name, force, now, dry_run and id."
                    : "verify changes nothing, and has no dry run.");
            }

            // Whoever names a job is the person that "manual" waits for.
            var run = new RunRequest(operation) { JobName = name, Force = force, Manual = name is null ? default : ManualJobs.Included };
            return new Trigger(id, new Request(run with { Now = now, IgnoreChecks = now }) { IsDryRun = isDryRun });
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or BackupException)
        {
            return new Trigger(id, null, error is BackupException ? error.Message : "the payload is not valid JSON.");
        }
    }

    private static Operation? Find(string? word) =>
        Allowed.Cast<Operation?>().FirstOrDefault(operation => Words.Of(operation!).Equals(word, StringComparison.OrdinalIgnoreCase));

    private static string? TakeText(Dictionary<string, JsonElement> keys, string key) =>
        !keys.Remove(key, out var value) || value.ValueKind == JsonValueKind.Null ? null
        : value.ValueKind is JsonValueKind.String or JsonValueKind.Number && value.ToString() is { Length: <= LongestText } text
            && !text.Any(char.IsControl)
            ? text
        : throw new BackupException($"{key} must be one line of up to {LongestText} characters.");

    private static bool TakeSwitch(Dictionary<string, JsonElement> keys, string key) =>
        keys.Remove(key, out var value) && value.ValueKind != JsonValueKind.Null
        && (bool.TryParse(value.ToString(), out var isOn) ? isOn : throw new BackupException($"{key} must be true or false."));
}
