using System.Text.Json;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Modules.Mqtt;

namespace VBackup.Service.Requests;

/// <summary>
/// A parsed payload of a trigger topic: either a request, or the reason for refusing the payload.
/// A trigger can ask only for what this class parses, so it cannot restore, delete, release a hold or reach a shell.
/// </summary>
internal sealed record Trigger(string? Id, Request? Request, string? Refusal = null)
{
    private const int LongestText = 200;
    private const string Usage =
        """Send run, backup or sync, optionally with " force", or JSON such as {"operation": "run"}.""";

    private static readonly Operation[] Allowed = [Operation.Run, Operation.Backup, Operation.Sync, Operation.Verify];

    public static Trigger Parse(MqttMessage message)
    {
        if (message.IsUnreadable)
        {
            return Refused($"the payload is not text, or is over {Words.Size(MqttMessage.LargestPayload)}. {Usage}");
        }

        var words = message.Word.Split((char[]?)null, 3, StringSplitOptions.RemoveEmptyEntries);
        return words switch
        {
            [['{', ..], ..] => ParseJson(message.Payload),
            [_] or [_, "FORCE"] when FindOperation(words[0]) is { } operation and not Operation.Verify =>
                new Trigger(null, new Request(new RunRequest(operation) { Force = words.Length == 2 })),
            _ => Refused($"the payload is no trigger. {Usage}"),
        };
    }

    public static Trigger ParseJson(string payload)
    {
        string? id = null;
        try
        {
            using var document = JsonDocument.Parse(payload, new JsonDocumentOptions { AllowTrailingCommas = true });
            var keys = ReadKeys(document);
            id = TakeText(keys, "id");
            return new Trigger(id, TakeRequest(keys));
        }
        catch (BackupException error)
        {
            return Refused(error.Message, id);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return Refused("the payload is not valid JSON.", id);
        }
    }

    private static Trigger Refused(string reason, string? id = null) => new(id, Request: null, reason);

    private static Dictionary<string, JsonElement> ReadKeys(JsonDocument document)
    {
        var keys = new Dictionary<string, JsonElement>(StringComparer.OrdinalIgnoreCase);
        foreach (var key in document.RootElement.EnumerateObject())
        {
            if (!keys.TryAdd(key.Name, key.Value))
            {
                throw new BackupException("a key is given twice.");
            }
        }

        return keys;
    }

    private static Request TakeRequest(Dictionary<string, JsonElement> keys)
    {
        var name = TakeText(keys, "name");
        var to = TakeText(keys, "to");
        var from = TakeText(keys, "from");
        var force = TakeSwitch(keys, "force");
        var isDryRun = TakeSwitch(keys, "dry_run");
        var now = TakeSwitch(keys, "now");
        var operation = FindOperation(TakeText(keys, "operation"))
            ?? throw new BackupException("operation must be run, backup, sync or verify.");
        if (keys.Count > 0)
        {
            throw new BackupException(
                "a trigger has no keys but operation, name, to, from, force, now, dry_run and id.");
        }

        if (isDryRun && operation == Operation.Verify)
        {
            throw new BackupException("verify changes nothing, and has no dry run.");
        }

        if (to is not null && operation is not (Operation.Run or Operation.Sync))
        {
            throw new BackupException("to names a sync, and goes only with run and sync.");
        }

        if (from is not null && operation != Operation.Verify)
        {
            throw new BackupException("from goes only with verify.");
        }

        var run = new RunRequest(operation)
        {
            JobName = name,
            SyncName = to,
            From = from,
            Force = force,

            // A trigger that names a job counts as running that job by hand.
            Manual = name is null ? default : ManualJobs.Included,
        };
        return new Request(now ? run.AsRunNow() : run) { IsDryRun = isDryRun };
    }

    private static Operation? FindOperation(string? word) => Allowed
        .Where(operation => Words.Of(operation).Equals(word, StringComparison.OrdinalIgnoreCase))
        .Cast<Operation?>()
        .FirstOrDefault();

    /// <summary>Removes a key and returns its text, or null if the key is missing or null.</summary>
    private static string? TakeText(Dictionary<string, JsonElement> keys, string key)
    {
        if (!keys.Remove(key, out var value) || value.ValueKind == JsonValueKind.Null)
        {
            return null;
        }

        var text = value.ValueKind is JsonValueKind.String or JsonValueKind.Number ? value.ToString() : null;
        if (text is null || text.Length > LongestText || text.Any(char.IsControl))
        {
            throw new BackupException($"{key} must be one line of up to {LongestText} characters.");
        }

        return text;
    }

    /// <summary>Removes a key and returns its value, or false if the key is missing or null.</summary>
    private static bool TakeSwitch(Dictionary<string, JsonElement> keys, string key)
    {
        if (!keys.Remove(key, out var value) || value.ValueKind == JsonValueKind.Null)
        {
            return false;
        }

        if (!bool.TryParse(value.ToString(), out var isOn))
        {
            throw new BackupException($"{key} must be true or false.");
        }

        return isOn;
    }
}
